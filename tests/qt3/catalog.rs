//! Reads the suite's catalog, and decides which cases apply.

use std::path::Path;

use super::dom::Element;

/// The optional features that xsift has, by the catalog's names.
const FEATURES: [&str; 11] = [
    "advanced-uca-fallback",
    "collection-stability",
    "directory-as-collection-uri",
    "higherOrderFunctions",
    "infoset-dtd",
    "namespace-axis",
    "non_empty_sequence_collection",
    "non_unicode_codepoint_collation",
    "olson-timezone",
    "simple-uca-fallback",
    "xpath-1.0-compatibility",
];

pub struct Case<'a> {
    /// The test set's file, less `.xml`: `fn/abs`.
    pub set: &'a str,
    pub file: &'a Path,
    /// With the folder that its files are relative to.
    pub environment: Option<(&'a Element, &'a Path)>,
    test_set: &'a Element,
    case: &'a Element,
}

/// Visits the cases that one of `only` selects: a case's name, or the start of its test set's file.
pub fn each_case(root: &Path, only: &[&str], visit: &mut dyn FnMut(&Case<'_>)) {
    let root = &root.canonicalize().expect("the suite's folder exists");
    let catalog = Element::read(&root.join("catalog.xml"));
    for entry in catalog.all("test-set") {
        let file = &root.join(entry.required("file"));
        let is_whole = only.iter().any(|start| entry.required("file").starts_with(start));
        let may_hold = |text: String| only.iter().any(|name| text.contains(&format!("name=\"{name}\"")));
        if !is_whole && !std::fs::read_to_string(file).is_ok_and(may_hold) {
            continue;
        }
        let (test_set, folder) = (&Element::read(file), file.parent().expect("a file has a folder"));
        for case in test_set.all("test-case").filter(|case| is_whole || only.contains(&case.required("name"))) {
            let environment = case.all("environment").next().map(|own| match own.attribute("ref") {
                None => (own, folder),
                name => {
                    let shared = catalog.all("environment").map(|each| (each, root.as_path()));
                    let mut all = test_set.all("environment").map(|each| (each, folder)).chain(shared);
                    all.find(|(each, _)| each.attribute("name") == name).expect("the environment is defined")
                }
            });
            visit(&Case { set: entry.required("file").trim_end_matches(".xml"), file, environment, test_set, case });
        }
    }
}

impl Case<'_> {
    pub fn name(&self) -> &str {
        self.case.required("name")
    }

    pub fn folder(&self) -> &Path {
        self.file.parent().expect("a file has a folder")
    }

    pub fn text(&self) -> String {
        self.case.all("test").next().expect("a case has a test").text(self.folder())
    }

    pub fn expected(&self) -> &Element {
        self.case.all("result").flat_map(Element::children).next().expect("a case has a result")
    }

    /// A case's own specification replaces its set's.
    fn dependencies(&self) -> impl Iterator<Item = &Element> {
        let is_spec = |dependency: &Element| dependency.attribute("type") == Some("spec");
        let has_own_spec = self.case.all("dependency").any(is_spec);
        let inherited = self.test_set.all("dependency").filter(move |each| !(has_own_spec && is_spec(each)));
        self.case.all("dependency").chain(inherited)
    }

    pub fn needs(&self, feature: &str) -> bool {
        self.dependencies()
            .any(|each| each.required("value") == feature && each.attribute("satisfied") != Some("false"))
    }

    /// Whether it is meant for an XPath 3.1 processor with our features.
    pub fn applies(&self) -> bool {
        let is_validated = |source: &Element| matches!(source.attribute("validation"), Some("strict" | "lax"));
        let needs_schema = self.environment.is_some_and(|(environment, _)| environment.all("source").any(is_validated));
        !needs_schema && self.dependencies().all(|each| is_met(each) == (each.attribute("satisfied") != Some("false")))
    }
}

fn is_met(dependency: &Element) -> bool {
    dependency.required("value").split_whitespace().any(|value| match dependency.required("type") {
        "spec" => matches!(value, "XP20+" | "XP30+" | "XP31+" | "XP31"),
        "feature" => FEATURES.contains(&value),
        "xml-version" => matches!(value, "1.0" | "1.0:5+"),
        "xsd-version" => value == "1.1",
        "language" | "default-language" => value == "en",
        "unicode-normalization-form" => matches!(value, "NFD" | "NFKC" | "NFKD"),
        _ => false,
    })
}
