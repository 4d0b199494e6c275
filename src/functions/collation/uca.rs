//! The Unicode Collation Algorithm (F&O 5.3.3), by ICU4X.

use std::cmp::Ordering;
use std::sync::Arc;

use icu_collator::options::{AlternateHandling, CaseLevel, CollatorOptions, MaxVariable, Strength};
use icu_collator::preferences::{CollationCaseFirst, CollationNumericOrdering};
use icu_collator::{CollatorBorrowed, CollatorPreferences};
use icu_locale_core::{Locale, locale};

use crate::model::{Collation, Collator};

#[derive(Debug)]
struct Uca {
    uri: Box<str>,
    collator: CollatorBorrowed<'static>,
}

impl Collator for Uca {
    fn uri(&self) -> &str {
        &self.uri
    }

    fn compare(&self, left: &str, right: &str) -> Ordering {
        self.collator.compare(left, right)
    }

    fn sort_key(&self, text: &str) -> Vec<u8> {
        let mut key = Vec::new();
        let Ok(()) = self.collator.write_sort_key_to(text, &mut key);
        key
    }
}

/// `parameters` are W3C's. One that cannot be honoured is ignored, or under `fallback=no` is the error.
pub(super) fn build(uri: &str, parameters: &[(&str, &str)]) -> Result<Collation, String> {
    let is_strict = parameters.iter().rfind(|(name, _)| *name == "fallback").is_some_and(|(_, value)| *value == "no");
    let mut settings = Settings::default();
    for (name, value) in parameters {
        if settings.set(name, value).is_none() && is_strict {
            return Err(format!("{name}={value} is not supported"));
        }
    }
    if settings.turn_accents().is_none() && is_strict {
        return Err("backwards=yes is not supported for this language".into());
    }
    let collator = settings.collator().ok_or("its data is missing")?;
    Ok(Collation::Tailored(Arc::new(Uca { uri: uri.into(), collator })))
}

#[derive(Default)]
struct Settings {
    locale: Option<Locale>,
    options: CollatorOptions,
    case_first: Option<CollationCaseFirst>,
    numeric: Option<CollationNumericOrdering>,
    backwards: Option<bool>,
    blanked: bool,
}

impl Settings {
    fn set(&mut self, name: &str, value: &str) -> Option<()> {
        let options = &mut self.options;
        match (name, value) {
            // Text is always normalised, which `normalization=no` allows.
            ("fallback" | "normalization", "yes" | "no") => {}
            ("lang", _) => self.locale = Some(value.replace('_', "-").parse().ok()?),
            ("strength", "primary" | "1") => options.strength = Some(Strength::Primary),
            ("strength", "secondary" | "2") => options.strength = Some(Strength::Secondary),
            ("strength", "tertiary" | "3") => options.strength = Some(Strength::Tertiary),
            ("strength", "quaternary" | "4") => options.strength = Some(Strength::Quaternary),
            ("strength", "identical" | "5") => options.strength = Some(Strength::Identical),
            ("maxVariable", "space") => options.max_variable = Some(MaxVariable::Space),
            ("maxVariable", "punct") => options.max_variable = Some(MaxVariable::Punctuation),
            ("maxVariable", "symbol") => options.max_variable = Some(MaxVariable::Symbol),
            ("maxVariable", "currency") => options.max_variable = Some(MaxVariable::Currency),
            ("alternate", "non-ignorable") => options.alternate_handling = Some(AlternateHandling::NonIgnorable),
            ("alternate", "shifted" | "blanked") => {
                (options.alternate_handling, self.blanked) = (Some(AlternateHandling::Shifted), value == "blanked");
            }
            ("backwards", "yes" | "no") => self.backwards = Some(value == "yes"),
            ("caseLevel", "yes") => options.case_level = Some(CaseLevel::On),
            ("caseLevel", "no") => options.case_level = Some(CaseLevel::Off),
            ("caseFirst", "upper") => self.case_first = Some(CollationCaseFirst::Upper),
            ("caseFirst", "lower") => self.case_first = Some(CollationCaseFirst::Lower),
            ("numeric", "yes") => self.numeric = Some(CollationNumericOrdering::True),
            ("numeric", "no") => self.numeric = Some(CollationNumericOrdering::False),
            _ => return None,
        }
        Some(())
    }

    /// ICU4X has no switch for the direction of accents, but Canadian French differs from the root in nothing else.
    fn turn_accents(&mut self) -> Option<()> {
        let language = self.locale.as_ref().map_or("und", |locale| locale.id.language.as_str());
        match self.backwards {
            Some(true) if ["und", "en", "fr"].contains(&language) => self.locale = Some(locale!("fr-CA")),
            Some(true) => return None,
            Some(false) if language == "fr" => self.locale = None,
            _ => {}
        }
        Some(())
    }

    fn collator(mut self) -> Option<CollatorBorrowed<'static>> {
        // Blanked characters are shifted ones without their fourth level.
        if self.blanked && self.options.strength == Some(Strength::Quaternary) {
            self.options.strength = Some(Strength::Tertiary);
        }
        let mut preferences = self.locale.map(CollatorPreferences::from).unwrap_or_default();
        preferences.case_first = self.case_first.or(preferences.case_first);
        preferences.numeric_ordering = self.numeric.or(preferences.numeric_ordering);
        CollatorBorrowed::try_new(preferences, self.options).ok()
    }
}
