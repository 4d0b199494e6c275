//! Letter case and normal forms.

use super::builder::SHORT;
use super::{TextBuilder, text};
use crate::functions::{Args, Context, FunctionDef, function};
use crate::model::{Error, Result, Seq, Text, lexical, quoted};

pub(super) fn rows() -> Vec<FunctionDef> {
    vec![
        function("fn:upper-case($arg as xs:string?) as xs:string", |args, _| change_case(args, Case::Upper)),
        function("fn:upper-case($arg as xs:string?, $locale as xs:string?) as xs:string", |args, _| {
            change_case(args, Case::Upper)
        })
        .extension(),
        function("fn:lower-case($arg as xs:string?) as xs:string", |args, _| change_case(args, Case::Lower)),
        function("fn:lower-case($arg as xs:string?, $locale as xs:string?) as xs:string", |args, _| {
            change_case(args, Case::Lower)
        })
        .extension(),
        function(
            "fn:normalize-unicode($arg as xs:string?, $form as xs:string := 'NFC') as xs:string",
            normalize_unicode,
        ),
    ]
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Case {
    Lower,
    Upper,
}

fn change_case(args: &Args<'_>, case: Case) -> Result<Seq> {
    let (text, locale) = (text(args, 0), args.str(1));
    let is_short_ascii = text.len() <= SHORT && text.is_ascii();
    let changed = match case {
        _ if !locale.is_empty() => in_language(text, case, language_of(locale)?)?,
        Case::Upper if is_short_ascii => map_ascii(text, u8::to_ascii_uppercase),
        Case::Lower if is_short_ascii => map_ascii(text, u8::to_ascii_lowercase),
        Case::Upper => map_in_runs(text, str::make_ascii_uppercase, char::to_uppercase),
        // The one letter whose small form depends on its neighbours.
        Case::Lower if text.contains('Σ') => text.to_lowercase().into(),
        Case::Lower => map_in_runs(text, str::make_ascii_lowercase, char::to_lowercase),
    };
    Ok(changed.into())
}

#[inline]
fn map_ascii(text: &Text, change: impl Fn(&u8) -> u8) -> Text {
    if text.bytes().all(|byte| change(&byte) == byte) {
        return text.clone();
    }
    text.bytes().map(|byte| char::from(change(&byte))).collect::<TextBuilder>().finish()
}

/// The standard library goes character by character after the first that is not ASCII, and most long texts have one.
fn map_in_runs<I: Iterator<Item = char>>(mut text: &str, ascii: fn(&mut str), other: impl Fn(char) -> I) -> Text {
    let mut changed = String::with_capacity(text.len());
    while !text.is_empty() {
        let (plain, rest) = text.split_at(encoding_rs::Encoding::ascii_valid_up_to(text.as_bytes()));
        let others;
        (others, text) = rest.split_at(rest.bytes().position(|byte| byte.is_ascii()).unwrap_or(rest.len()));
        changed.push_str(plain);
        changed.extend(others.chars().flat_map(&other));
    }
    ascii(&mut changed);
    changed.into()
}

/// The `tr` of `tr_TR` or `tr-TR`.
fn language_of(locale: &str) -> Result<&str> {
    let language = locale.split(['-', '_']).next().filter(|language| matches!(language.len(), 2 | 3));
    language.filter(|_| lexical::is_language(&locale.replace('_', "-"))).ok_or_else(|| {
        Error::new("FORG0001", format!("{} is not a locale", quoted(locale)))
            .with_help("write it as tr, tr_TR or tr-TR")
    })
}

#[cfg(feature = "icu")]
fn in_language(text: &str, case: Case, language: &str) -> Result<Text> {
    let language = language.parse().unwrap_or(icu_locale_core::LanguageIdentifier::UNKNOWN);
    let mapper = icu_casemap::CaseMapper::new();
    Ok(match case {
        Case::Upper => mapper.uppercase_to_string(text, &language).into_owned().into(),
        Case::Lower => mapper.lowercase_to_string(text, &language).into_owned().into(),
    })
}

#[cfg(not(feature = "icu"))]
fn in_language(_text: &str, _case: Case, _language: &str) -> Result<Text> {
    Err(Error::new("FOCH0002", "letter case by locale needs the `icu` feature"))
}

fn normalize_unicode(args: &Args<'_>, _: &mut dyn Context) -> Result<Seq> {
    let form = args.text(1).map_or("NFC", |form| lexical::trim(form));
    if form.is_empty() {
        return Ok(text(args, 0).clone().into());
    }
    Ok(NormalForm::named(form)?.apply(text(args, 0))?.into())
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum NormalForm {
    Nfc,
    Nfd,
    Nfkc,
    Nfkd,
}

impl NormalForm {
    /// In either case.
    pub fn named(name: &str) -> Result<Self> {
        let forms = [("NFC", Self::Nfc), ("NFD", Self::Nfd), ("NFKC", Self::Nfkc), ("NFKD", Self::Nfkd)];
        let found = forms.into_iter().find(|(known, _)| known.eq_ignore_ascii_case(name)).map(|(_, form)| form);
        found.ok_or_else(|| {
            Error::new(
                "FOCH0003",
                format!("expected the normal form NFC, NFD, NFKC or NFKD, but found {}", quoted(name)),
            )
        })
    }

    pub fn apply(self, text: &Text) -> Result<Text> {
        if text.is_ascii() { Ok(text.clone()) } else { self.rewrite(text) }
    }

    #[cfg(feature = "icu")]
    fn rewrite(self, text: &Text) -> Result<Text> {
        use icu_normalizer::{ComposingNormalizer, DecomposingNormalizer};
        let normal = match self {
            Self::Nfc => ComposingNormalizer::new_nfc().normalize(text),
            Self::Nfd => DecomposingNormalizer::new_nfd().normalize(text),
            Self::Nfkc => ComposingNormalizer::new_nfkc().normalize(text),
            Self::Nfkd => DecomposingNormalizer::new_nfkd().normalize(text),
        };
        Ok(if let std::borrow::Cow::Owned(changed) = normal { changed.into() } else { text.clone() })
    }

    #[cfg(not(feature = "icu"))]
    fn rewrite(self, _text: &Text) -> Result<Text> {
        Err(Error::new("FOCH0003", "normalising text outside ASCII needs the `icu` feature"))
    }
}
