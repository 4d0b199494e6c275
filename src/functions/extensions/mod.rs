//! Functions of XSLT and of Saxon, so that expressions brought from them run unchanged.

mod binary;
mod saxon;
mod saxon_nodes;
#[cfg(test)]
mod tests;
mod xslt;

use super::FunctionDef;

pub(super) fn xslt_rows() -> Vec<FunctionDef> {
    xslt::rows().into_iter().map(FunctionDef::extension).collect()
}

pub(super) fn saxon_rows() -> Vec<FunctionDef> {
    [saxon_nodes::rows(), binary::rows(), saxon::rows()].into_iter().flatten().map(FunctionDef::extension).collect()
}
