//! Saxon's conversions between binary values, octets and strings.

use crate::functions::charset::Charset;
use crate::functions::strings::{collect, xml_char};
use crate::functions::{Args, Context, FunctionDef, function};
use crate::model::AtomicType::{Base64Binary, HexBinary};
use crate::model::{Atomic, AtomicType, Error, Result, Seq, quoted};

pub(super) fn rows() -> Vec<FunctionDef> {
    vec![
        function("saxon:base64Binary-to-octets($in as xs:base64Binary?) as xs:integer*", to_octets),
        function("saxon:hexBinary-to-octets($in as xs:hexBinary?) as xs:integer*", to_octets),
        function(
            "saxon:base64Binary-to-string($in as xs:base64Binary?, $encoding as xs:string) as xs:string?",
            to_string,
        ),
        function("saxon:hexBinary-to-string($in as xs:hexBinary?, $encoding as xs:string) as xs:string?", to_string),
        function("saxon:octets-to-base64Binary($octets as xs:integer*) as xs:base64Binary", |args, _| {
            from_octets(args, Base64Binary)
        }),
        function("saxon:octets-to-hexBinary($octets as xs:integer*) as xs:hexBinary", |args, _| {
            from_octets(args, HexBinary)
        }),
        function(
            "saxon:string-to-base64Binary($in as xs:string?, $encoding as xs:string) as xs:base64Binary?",
            |args, _| from_string(args, Base64Binary),
        ),
        function("saxon:string-to-hexBinary($in as xs:string?, $encoding as xs:string) as xs:hexBinary?", |args, _| {
            from_string(args, HexBinary)
        }),
        function("saxon:string-to-utf8($in as xs:string?) as xs:integer*", |args, context| {
            octets(args.str(0).as_bytes(), context)
        }),
    ]
}

fn bytes<'a>(args: &Args<'a>) -> Option<&'a [u8]> {
    if let Atomic::Binary(bytes, _) = args.atomic(0)? { Some(bytes) } else { None }
}

fn charset(args: &Args<'_>) -> Result<Charset> {
    Charset::named(args.str(1))
        .ok_or_else(|| Error::new("FOUT1190", format!("{} is no known encoding", quoted(args.str(1)))))
}

fn octets(bytes: &[u8], context: &dyn Context) -> Result<Seq> {
    collect(&mut bytes.iter().map(|byte| Ok(u32::from(*byte).into())), context)
}

fn to_octets(args: &Args<'_>, context: &mut dyn Context) -> Result<Seq> {
    octets(bytes(args).unwrap_or_default(), context)
}

fn to_string(args: &Args<'_>, _: &mut dyn Context) -> Result<Seq> {
    let Some(bytes) = bytes(args) else { return Ok(Seq::EMPTY) };
    let text =
        charset(args)?.decode(bytes).filter(|text| text.chars().all(|c| xml_char(u32::from(c).into()).is_some()));
    let invalid = || Error::new("FOUT1190", format!("{} is not XML text in {}", args.seq(0).describe(), args.str(1)));
    Ok(text.ok_or_else(invalid)?.into())
}

fn from_octets(args: &Args<'_>, kind: AtomicType) -> Result<Seq> {
    let octet = |value: Atomic| {
        let byte = value.as_integer().and_then(|number| u8::try_from(number).ok());
        byte.ok_or_else(|| Error::new("FORG0001", format!("an octet is from 0 to 255, but found {value}")))
    };
    Ok(Atomic::Binary(args.seq(0).atomics().map(octet).collect::<Result<_>>()?, kind).into())
}

fn from_string(args: &Args<'_>, kind: AtomicType) -> Result<Seq> {
    let Some(text) = args.text(0) else { return Ok(Seq::EMPTY) };
    let lacking = || Error::new("FOUT1190", format!("{} lacks a character of {}", args.str(1), quoted(text)));
    Ok(Atomic::Binary(charset(args)?.encode(text).ok_or_else(lacking)?.into(), kind).into())
}
