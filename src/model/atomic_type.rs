//! The built-in atomic types of XML Schema and their hierarchy.

use std::fmt;
use std::ops::RangeInclusive;

/// Declares each type with its local name and the type it is derived from.
macro_rules! atomic_types {
    ($($variant:ident $name:literal $base:ident,)*) => {
        /// A generalized atomic type: the atomic types, and the unions `xs:numeric` and `xs:error`.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub(crate) enum AtomicType { $($variant,)* }

        const TYPES: &[(AtomicType, &str, AtomicType)] = &[$((AtomicType::$variant, $name, AtomicType::$base),)*];
    };
}

atomic_types! {
    AnyAtomic "anyAtomicType" AnyAtomic,
    Numeric "numeric" AnyAtomic,
    Error "error" AnyAtomic,
    Untyped "untypedAtomic" AnyAtomic,
    String "string" AnyAtomic,
    NormalizedString "normalizedString" String,
    Token "token" NormalizedString,
    Language "language" Token,
    NmToken "NMTOKEN" Token,
    Name "Name" Token,
    NcName "NCName" Name,
    Id "ID" NcName,
    IdRef "IDREF" NcName,
    Entity "ENTITY" NcName,
    AnyUri "anyURI" AnyAtomic,
    Boolean "boolean" AnyAtomic,
    Double "double" Numeric,
    Float "float" Numeric,
    Decimal "decimal" Numeric,
    Integer "integer" Decimal,
    NonPositiveInteger "nonPositiveInteger" Integer,
    NegativeInteger "negativeInteger" NonPositiveInteger,
    Long "long" Integer,
    Int "int" Long,
    Short "short" Int,
    Byte "byte" Short,
    NonNegativeInteger "nonNegativeInteger" Integer,
    PositiveInteger "positiveInteger" NonNegativeInteger,
    UnsignedLong "unsignedLong" NonNegativeInteger,
    UnsignedInt "unsignedInt" UnsignedLong,
    UnsignedShort "unsignedShort" UnsignedInt,
    UnsignedByte "unsignedByte" UnsignedShort,
    Duration "duration" AnyAtomic,
    YearMonthDuration "yearMonthDuration" Duration,
    DayTimeDuration "dayTimeDuration" Duration,
    DateTime "dateTime" AnyAtomic,
    DateTimeStamp "dateTimeStamp" DateTime,
    Date "date" AnyAtomic,
    Time "time" AnyAtomic,
    GYearMonth "gYearMonth" AnyAtomic,
    GYear "gYear" AnyAtomic,
    GMonthDay "gMonthDay" AnyAtomic,
    GMonth "gMonth" AnyAtomic,
    GDay "gDay" AnyAtomic,
    HexBinary "hexBinary" AnyAtomic,
    Base64Binary "base64Binary" AnyAtomic,
    QName "QName" AnyAtomic,
    Notation "NOTATION" AnyAtomic,
}

impl AtomicType {
    /// The type with this local name in the XML Schema namespace.
    pub fn from_local_name(name: &str) -> Option<Self> {
        TYPES.iter().find(|row| row.1 == name).map(|row| row.0)
    }

    pub fn all() -> impl Iterator<Item = Self> {
        TYPES.iter().map(|row| row.0)
    }

    pub fn local_name(self) -> &'static str {
        TYPES[self as usize].1
    }

    /// The next wider type. `xs:numeric` stands above its members, and `xs:anyAtomicType` above itself.
    #[inline]
    pub fn base(self) -> Self {
        TYPES[self as usize].2
    }

    #[inline]
    pub fn is_subtype_of(self, other: Self) -> bool {
        if other == Self::AnyAtomic || self == Self::Error {
            return true;
        }
        let mut current = self;
        while current != other && current != Self::AnyAtomic {
            current = current.base();
        }
        current == other
    }

    /// The narrowest type that both are subtypes of.
    pub fn common_supertype(self, other: Self) -> Self {
        if other.is_subtype_of(self) { self } else { self.base().common_supertype(other) }
    }

    /// The primitive type it is derived from, or itself.
    pub fn primitive(self) -> Self {
        match self.base() {
            Self::AnyAtomic | Self::Numeric => self,
            base => base.primitive(),
        }
    }

    pub fn is_numeric(self) -> bool {
        self.is_subtype_of(Self::Numeric)
    }

    /// No value can be cast to it, and it has no constructor function.
    pub fn is_abstract(self) -> bool {
        matches!(self, Self::AnyAtomic | Self::Notation)
    }

    /// The values of a type derived from `xs:integer`.
    pub(super) fn integer_range(self) -> RangeInclusive<i128> {
        match self {
            Self::NonPositiveInteger => i128::MIN..=0,
            Self::NegativeInteger => i128::MIN..=-1,
            Self::Long => i64::MIN.into()..=i64::MAX.into(),
            Self::Int => i32::MIN.into()..=i32::MAX.into(),
            Self::Short => i16::MIN.into()..=i16::MAX.into(),
            Self::Byte => i8::MIN.into()..=i8::MAX.into(),
            Self::NonNegativeInteger => 0..=i128::MAX,
            Self::PositiveInteger => 1..=i128::MAX,
            Self::UnsignedLong => 0..=u64::MAX.into(),
            Self::UnsignedInt => 0..=u32::MAX.into(),
            Self::UnsignedShort => 0..=u16::MAX.into(),
            Self::UnsignedByte => 0..=u8::MAX.into(),
            _ => i128::MIN..=i128::MAX,
        }
    }
}

impl fmt::Display for AtomicType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "xs:{}", self.local_name())
    }
}
