//! Generates `docs/functions.md`. `UPDATE_DOCS=1 cargo test manual` rewrites it.

use std::fmt::Write;

use crate::functions::{FAMILIES, FunctionDef, Usage};
use crate::model::ItemType;

const PATH: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/docs/functions.md");

const INTRODUCTION: &str = "\
# Functions

<!-- Generated from the function table. Rewrite it with `UPDATE_DOCS=1 cargo test manual`. -->

xsift has every function of [XPath and XQuery Functions and Operators 3.1](https://www.w3.org/TR/xpath-functions-31/),
which defines their meaning, and a constructor such as `xs:date(…)` for every atomic type. The prefix `fn:` may be left
out. `:=` gives the default of an argument that may be left out. `--standard` removes whatever is marked as an
extension or listed as another name.

The notes say what a function needs of the nodes in an argument, which decides how much of the input must be held:

| Note | What must be held |
|---|---|
| none | The string value, for an atomic parameter. |
| *text* | The string value. |
| *tag* | The node's kind and name, and none of its content. |
| *children* | Whether it has children. |
| *subtree* | All that is inside it. |
| *ancestors* | The start tags of the node and its ancestors. |
| *line* | Its line and column. |
| *position* | Its and its ancestors' positions among their siblings. |
| *passes* | Only what the rest of the expression reads of it. |
| *any* | The whole input, if the argument has nodes of the input. |
| *streams* | One item of the first argument at a time. |
";

/// What no specification says, to follow the table of the family with this title.
const DRAFTS: (&str, &str) = ("From the 2003 drafts", "
The drafts' namespace, `http://www.w3.org/2003/05/xpath-functions`, is another name for `fn`.

| Function | Result |
|---|---|
| `get-timezone-from-…` | The offset as text, such as `-05:00` or `Z`. |
| `remove-timezone-from-…` | The value adjusted to `$timezone`, without a zone. |
| `get-dayTimeDuration-from-dateTimes` | `$end - $start` |
| `get-yearMonthDuration-from-dateTimes` | The whole months from `$start` to `$end`. |
| `QName-in-context` | The name resolved at `$node`, or else with the expression's prefixes. An unprefixed name takes the \
default namespace if `$use-default` is true. |
| `context-item`, `input` | `.`; the input's document node. |
| `item-at` | `$seq[$position]` |
| `sequence-node-equal` | Whether the two have the same nodes in the same order. |
| `distinct-nodes` | The nodes in their order, each once. |
| `node-kind` | `document`, `element`, `attribute`, `text`, `comment`, `processing-instruction` or `namespace`. |
");

fn notes(row: &'static FunctionDef) -> String {
    let mut notes = Vec::new();
    if row.is_extension() {
        notes.push("Extension.".to_owned());
    }
    notes.extend(row.names(false).skip(1).map(|alias| format!("Also `{alias}`.")));
    notes.extend(row.fold().map(|_| "*streams*".to_owned()));
    for (index, parameter) in row.signature().parameters.iter().enumerate() {
        let word = match (&parameter.ty.item, row.usage(index)) {
            (ItemType::Atomic(_), Usage::Atomizes) | (ItemType::Function(_), _) => continue,
            (_, Usage::Atomizes) => "text",
            (_, Usage::Inspects) => "tag",
            (_, Usage::Children) => "children",
            (_, Usage::Subtree) => "subtree",
            (_, Usage::Ancestors) => "ancestors",
            (_, Usage::Line) => "line",
            (_, Usage::Path) => "position",
            (_, Usage::Passes) => "passes",
            (_, Usage::PassesAndAtomizes) => "text, passes",
            (_, Usage::Anywhere) => "any",
        };
        notes.push(format!("`{}`: *{word}*", parameter.name));
    }
    notes.join("<br>")
}

fn page() -> String {
    let mut page = INTRODUCTION.to_owned();
    for ((title, _), rows) in FAMILIES.iter().zip(crate::functions::TABLE.iter()) {
        write!(page, "\n## {title}\n\n| Signature | Notes |\n|---|---|\n").unwrap();
        rows.iter().for_each(|row| writeln!(page, "| `{}` | {} |", row.declaration(), notes(row)).unwrap());
        page.extend((*title == DRAFTS.0).then_some(DRAFTS.1));
    }
    page
}

#[test]
fn the_manual_lists_the_table() {
    if std::env::var_os("UPDATE_DOCS").is_some() {
        std::fs::write(PATH, page()).unwrap();
    }
    assert!(std::fs::read_to_string(PATH).unwrap() == page(), "run `UPDATE_DOCS=1 cargo test manual`");
}
