//! Rounding, absolute values and the `math` namespace.

use std::cmp::Ordering;
use std::f64::consts::PI;

use rust_decimal::Decimal;

use super::{Args, FunctionDef, function};
use crate::model::{Atomic, Error, Result, Seq, number};

pub(super) fn rows() -> Vec<FunctionDef> {
    vec![
        function("fn:abs($arg as xs:numeric?) as xs:numeric?", |args, _| abs(args)),
        function("fn:ceiling($arg as xs:numeric?) as xs:numeric?", |args, _| round(args, Rounding::Ceiling)),
        function("fn:floor($arg as xs:numeric?) as xs:numeric?", |args, _| round(args, Rounding::Floor)),
        function("fn:round($arg as xs:numeric?, $precision as xs:integer := 0) as xs:numeric?", |args, _| {
            round(args, Rounding::HalfUp)
        }),
        function(
            "fn:round-half-to-even($arg as xs:numeric?, $precision as xs:integer := 0) as xs:numeric?",
            |args, _| round(args, Rounding::HalfEven),
        ),
        function("math:pi() as xs:double", |_, _| Ok(PI.into())),
        function("math:exp($arg as xs:double?) as xs:double?", |args, _| math(args, f64::exp)),
        function("math:exp10($arg as xs:double?) as xs:double?", |args, _| math(args, |x| 10_f64.powf(x))),
        function("math:log($arg as xs:double?) as xs:double?", |args, _| math(args, f64::ln)),
        function("math:log10($arg as xs:double?) as xs:double?", |args, _| math(args, f64::log10)),
        function("math:pow($x as xs:double?, $y as xs:numeric) as xs:double?", |args, _| pow(args)),
        function("math:sqrt($arg as xs:double?) as xs:double?", |args, _| math(args, f64::sqrt)),
        function("math:sin($angle as xs:double?) as xs:double?", |args, _| math(args, f64::sin)),
        function("math:cos($angle as xs:double?) as xs:double?", |args, _| math(args, f64::cos)),
        function("math:tan($angle as xs:double?) as xs:double?", |args, _| math(args, f64::tan)),
        function("math:asin($arg as xs:double?) as xs:double?", |args, _| math(args, f64::asin)),
        function("math:acos($arg as xs:double?) as xs:double?", |args, _| math(args, f64::acos)),
        function("math:atan($arg as xs:double?) as xs:double?", |args, _| math(args, f64::atan)),
        function("math:atan2($y as xs:double, $x as xs:double) as xs:double", |args, _| {
            Ok(Seq::optional(args.double(0).zip(args.double(1)).map(|(y, x)| y.atan2(x))))
        }),
    ]
}

fn math(args: &Args<'_>, operation: fn(f64) -> f64) -> Result<Seq> {
    Ok(Seq::optional(args.double(0).map(operation)))
}

fn pow(args: &Args<'_>) -> Result<Seq> {
    Ok(Seq::optional(args.double(0).zip(args.double(1)).map(|(x, y)| match args.integer(1) {
        // As a double, a large exponent would lose the bit that decides the sign.
        Some(exponent) if exponent % 2 != 0 => x.abs().powf(y).copysign(x),
        _ => x.powf(y),
    })))
}

fn abs(args: &Args<'_>) -> Result<Seq> {
    let Some(value) = args.atomic(0) else { return Ok(Seq::EMPTY) };
    Ok(Seq::from(match value {
        Atomic::Integer(value @ 0.., _) => Atomic::integer(*value),
        Atomic::Decimal(value) => Atomic::Decimal(value.abs()),
        Atomic::Float(value) => Atomic::Float(value.abs()),
        Atomic::Double(value) => Atomic::Double(value.abs()),
        negative => negative.negate()?,
    }))
}

#[derive(Clone, Copy, PartialEq)]
enum Rounding {
    Floor,
    Ceiling,
    /// Halves go towards positive infinity.
    HalfUp,
    HalfEven,
}

impl Rounding {
    /// `value` without its last `digits` digits.
    fn drop_digits(self, value: i128, digits: u32) -> i128 {
        // Only the two roundings to nearest take a precision, and no value is half of so large a unit.
        let Some(unit) = 10_i128.checked_pow(digits) else { return 0 };
        let (below, rest) = (value.div_euclid(unit), value.rem_euclid(unit));
        let goes_up = match (self, rest.cmp(&(unit - rest))) {
            (Self::Floor, _) => false,
            (Self::Ceiling, _) => rest > 0,
            (Self::HalfEven, Ordering::Equal) => below % 2 != 0,
            (_, side) => side.is_ge(),
        };
        below + i128::from(goes_up)
    }

    /// Rounds `mantissa` × 10^-`scale` to `precision` places. The result has the same form.
    fn apply(self, mantissa: i128, scale: i32, precision: i32) -> (i128, i32) {
        match u32::try_from(scale - precision) {
            Ok(digits) => (self.drop_digits(mantissa, digits), precision),
            Err(_) => (mantissa, scale),
        }
    }

    fn to_whole_double(self, value: f64) -> f64 {
        match self {
            Self::Floor => value.floor(),
            Self::Ceiling => value.ceil(),
            Self::HalfEven => value.round_ties_even(),
            Self::HalfUp if value - value.floor() >= 0.5 => value.ceil(),
            Self::HalfUp => value.floor(),
        }
    }

    /// A shortcut for a few places, when the value is so far from a half that the error of scaling cannot matter.
    fn to_few_places(value: f64, precision: i32) -> Option<f64> {
        let unit = 10_i64.checked_pow(precision.try_into().ok()?)? as f64;
        let (scaled, nearest) = (value * unit, (value * unit).round());
        (scaled.abs() < 1e12 && (scaled - nearest).abs() < 0.499).then_some(nearest / unit)
    }

    /// The double's exact value rounded, as text: 35.425e0 is a little less than that, and rounds down.
    fn to_places(self, value: f64, precision: i32) -> String {
        /// Twice the digits that tell doubles apart, which is enough to tell a half from its neighbours.
        const PLACES: usize = 36;
        let exact = format!("{value:.PLACES$e}").replace('.', "");
        let parts =
            exact.split_once('e').and_then(|(digits, power)| digits.parse().ok().zip(power.parse::<i32>().ok()));
        let Some((mantissa, power)) = parts else { return exact };
        let (mantissa, scale) = self.apply(mantissa, PLACES as i32 - power, precision);
        format!("{}{}e{}", if value.is_sign_negative() { "-" } else { "" }, mantissa.abs(), -scale)
    }
}

fn round(args: &Args<'_>, rounding: Rounding) -> Result<Seq> {
    /// No number has digits this far from its point.
    const FARTHEST: i128 = 2000;
    let Some(value) = args.atomic(0) else { return Ok(Seq::EMPTY) };
    let precision = args.integer(1).unwrap_or(0).clamp(-FARTHEST, FARTHEST) as i32;
    let whole = |(mantissa, scale): (i128, i32)| {
        let scaled = 10_i128.checked_pow(scale.unsigned_abs()).and_then(|unit| mantissa.checked_mul(unit));
        let overflow = || Error::new("FOAR0002", format!("{} of {value} is out of range", args.function_name()));
        scaled.or((mantissa == 0).then_some(0)).ok_or_else(overflow)
    };
    Ok(Seq::from(match *value {
        Atomic::Integer(value, _) => Atomic::integer(whole(rounding.apply(value, 0, precision))?),
        Atomic::Decimal(value) => match rounding.apply(value.mantissa(), value.scale() as i32, precision) {
            (mantissa, scale @ 0..) => Decimal::from_i128_with_scale(mantissa, scale.unsigned_abs()).into(),
            rounded => number::integer_to_decimal(whole(rounded)?)?.into(),
        },
        Atomic::Float(value) if precision == 0 => Atomic::Float(rounding.to_whole_double(value.into()) as f32),
        Atomic::Float(value) => Atomic::Float(rounding.to_places(value.into(), precision).parse().unwrap_or(value)),
        _ if precision == 0 => rounding.to_whole_double(value.number()).into(),
        _ => Rounding::to_few_places(value.number(), precision)
            .unwrap_or_else(|| rounding.to_places(value.number(), precision).parse().unwrap_or(value.number()))
            .into(),
    }))
}

/// What `fn:round` makes of a position or length.
pub(super) fn round_half_up(value: f64) -> f64 {
    Rounding::HalfUp.to_whole_double(value)
}
