//! What makes one query another, for a checkpoint.

use std::collections::BTreeMap;

use super::{QueryBuilder, Version};

impl QueryBuilder {
    /// All that decides the results, by the names of the flags. Checkpoints hold it, so a setting that is left at its
    /// default is left out, and the rest never change their form.
    pub(super) fn identity(&self) -> BTreeMap<String, Vec<String>> {
        let texts = |named: &[(Option<String>, String)]| named.iter().map(|(_, text)| text.clone()).collect();
        let switch = |is_on: bool| is_on.then(|| "yes".to_owned()).into_iter().collect();
        let sorted = |mut pairs: Vec<String>| {
            pairs.sort();
            pairs
        };
        let settings: [(&str, Vec<String>); _] = [
            ("expr", texts(&self.rules)),
            ("column", texts(&self.columns)),
            ("ns", sorted(self.namespaces.iter().map(|(prefix, uri)| format!("{prefix}={uri}")).collect())),
            ("var", sorted(self.variables.iter().map(|(name, value)| format!("{name}={value}")).collect())),
            ("key", self.keys.concat()),
            ("capture", self.capture.iter().cloned().collect()),
            ("unique", self.unique.iter().cloned().collect()),
            ("group-by", self.group_by.iter().cloned().collect()),
            ("xpath", (self.version == Version::V1_0).then(|| "1.0".to_owned()).into_iter().collect()),
            ("standard", switch(self.standard)),
            ("ignore-namespaces", switch(self.ignore_namespaces)),
        ];
        settings
            .into_iter()
            .filter(|(_, values)| !values.is_empty())
            .map(|(flag, values)| (flag.into(), values))
            .collect()
    }
}
