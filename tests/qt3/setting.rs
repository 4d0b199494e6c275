//! A case's environment, and the ways to evaluate an expression in it.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::catalog::Case;
use super::dom::Element;
use super::streamed;
use crate::compile::{Compiler, Options, StaticType};
use crate::eval::{Environment, Focus, Machine, NoInput, Program};
use crate::functions::{DecimalFormat, LocalCopy, Resources, Statics};
use crate::model::{QName, Result, Seq, ns, uri};

/// The one collation that the suite defines itself.
const CASE_BLIND: &str = "http://www.w3.org/2010/09/qt-fots-catalog/collation/caseblind";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Way {
    Tree,
    /// Most cases are constants, which the evaluator would otherwise never see.
    Unfolded,
    /// Streamed in one pass.
    Pipe,
    /// Streamed in as many passes as the plan likes.
    File,
}

pub struct Setting {
    options: Options,
    environment: Arc<Environment>,
    /// The file and the URI of the context document.
    source: Option<(PathBuf, String)>,
}

impl Setting {
    pub fn new(case: &Case<'_>) -> Result<Self> {
        let mut options = Options::default();
        options.statics.standard = true;
        options.statics.base_uri = Some(uri::from_path(case.file).into());
        options.statics.rules.compatible = case.needs("xpath-1.0-compatibility");
        options.namespaces = vec![("xsi".into(), format!("{}-instance", ns::XS)), ("err".into(), ns::ERR.into())];
        let mut environment = Environment::default();
        let resources = &mut environment.resources;
        (resources.files, resources.read.external) = (true, true);
        // The suite asks whoever runs it to set these.
        let variables = [("QTTEST", "42"), ("QTTEST2", "other"), ("QTTESTEMPTY", "")];
        resources.variables.get_or_init(|| variables.map(|(name, value)| (name.into(), value.into())).into());

        let Some((parts, folder)) = case.environment else {
            return Ok(Self { options, environment: Arc::new(environment), source: None });
        };
        parts.children().try_for_each(|part| set_static(part, &mut options))?;
        parts.children().for_each(|part| set_resource(part, folder, resources));
        let mut setting = Self { options, environment: Arc::new(environment), source: None };
        for part in parts.children() {
            let (name, value) = match (part.local(), part.attribute("role")) {
                ("source", Some(".")) => {
                    setting.source = Some((folder.join(part.required("file")), address(part, folder)));
                    continue;
                }
                ("source", Some(role)) => (role.trim_start_matches('$'), setting.load(&address(part, folder), true)?),
                ("param", _) => (part.required("name"), setting.evaluate_with(part.required("select"), &Seq::EMPTY)?),
                _ => continue,
            };
            setting.options.variables.push((name.into(), value));
        }
        Ok(setting)
    }

    pub fn ways(&self) -> &'static [Way] {
        &[Way::Tree, Way::Unfolded, Way::Pipe, Way::File][..if self.source.is_some() { 4 } else { 2 }]
    }

    pub fn evaluate(&self, text: &str, way: Way) -> Result<Seq> {
        let mut compiler = Compiler::new(self.options.clone());
        compiler.folds = way != Way::Unfolded;
        match (way, &self.source) {
            (Way::Pipe | Way::File, Some((path, uri))) => {
                streamed::evaluate(compiler, text, &self.environment, (path, uri), way == Way::File)
            }
            (_, source) => self.on_tree(compiler, text, source.as_ref().map(|source| source.1.as_str())),
        }
    }

    /// Evaluates one of the suite's own expressions, such as an assertion about `$result`.
    pub fn evaluate_with(&self, text: &str, result: &Seq) -> Result<Seq> {
        let mut options = self.options.clone();
        options.variables.push(("result".into(), result.clone()));
        options.statics.rules = Default::default();
        self.on_tree(Compiler::new(options), text, None)
    }

    /// Through `fn:doc`, so that the case gets the same nodes if it asks for the same URI.
    fn load(&self, address: &str, namespace_nodes: bool) -> Result<Seq> {
        let statics = Statics { namespace_nodes, ..Statics::default() };
        let options = Options { statics, variables: vec![("uri".into(), address.into())], ..Options::default() };
        self.on_tree(Compiler::new(options), "doc($uri)", None)
    }

    fn on_tree(&self, mut compiler: Compiler, text: &str, source: Option<&str>) -> Result<Seq> {
        let expr = compiler.compile(text, StaticType::NODE)?;
        let program = Arc::new(Program::new(compiler.finish().statics, false));
        let document = source.map(|address| self.load(address, program.statics().namespace_nodes)).transpose()?;
        let focus = document.as_ref().and_then(Seq::single).map_or(Focus::ABSENT, Focus::item);
        let code = program.lower(&expr);
        Machine::new(program, Arc::clone(&self.environment)).evaluate(&code, focus, &NoInput)
    }
}

fn set_static(part: &Element, Options { statics, namespaces, .. }: &mut Options) -> Result<()> {
    match part.local() {
        "namespace" => namespaces.push((part.required("prefix").into(), part.required("uri").into())),
        "static-base-uri" => statics.base_uri = part.attribute("uri").filter(|uri| *uri != "#UNDEFINED").map(Arc::from),
        "collation" => {
            if part.required("uri") == CASE_BLIND {
                let collation = statics.collation("http://www.w3.org/2013/collation/UCA?strength=secondary")?;
                statics.collations.push((CASE_BLIND.into(), collation));
            }
            if part.is_set("default") {
                statics.rules.collation = statics.collation(part.required("uri"))?;
            }
        }
        "decimal-format" => {
            let mut format = DecimalFormat::default();
            for (property, value) in part.attributes.iter().filter(|attribute| attribute.0.local_name != "name") {
                format.set(&property.local_name, value)?;
            }
            let uri = |name: &str| name.split_once(':').and_then(|(prefix, _)| part.namespaces.get(prefix));
            let name = part.attribute("name").map(|name| QName::from_written(name, uri(name).unwrap_or_default()));
            statics.decimal_formats.push((name, format));
        }
        _ => {}
    }
    Ok(())
}

fn set_resource(part: &Element, folder: &Path, resources: &mut Resources) {
    match part.local() {
        "source" | "resource" => {
            let (path, encoding) = (folder.join(part.required("file")), part.attribute("encoding").map(str::to_owned));
            resources.copies.insert(address(part, folder), LocalCopy { path, encoding });
        }
        "collection" => {
            part.all("source").for_each(|member| set_resource(member, folder, resources));
            let name = part.attribute("uri").filter(|uri| !uri.is_empty()).map(|_| address(part, folder));
            resources.collections.insert(name, part.all("source").map(|member| address(member, folder)).collect());
        }
        _ => {}
    }
}

/// The absolute URI that a source, resource or collection goes by.
fn address(part: &Element, folder: &Path) -> String {
    let reference = part.attribute("uri").unwrap_or_else(|| part.required("file"));
    uri::resolve(&uri::from_path(folder), reference).unwrap_or_else(|| reference.into())
}
