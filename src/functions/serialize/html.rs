//! What the HTML and XHTML output methods know of HTML's elements and attributes.

pub(super) const XHTML: &str = "http://www.w3.org/1999/xhtml";

/// Names, in any case.
#[derive(Clone, Copy)]
pub(super) struct Names(&'static str);

impl Names {
    pub fn has(self, name: &str) -> bool {
        self.0.split(' ').any(|known| known.eq_ignore_ascii_case(name))
    }
}

/// Elements that never have content or an end tag.
pub(super) const VOID: Names =
    Names("area base basefont br col embed frame hr img input isindex keygen link meta param source track wbr");

/// Elements whose text is not escaped.
pub(super) const RAW_TEXT: Names = Names("script style");

/// Elements in which white space counts.
pub(super) const FORMATTED: Names = Names("pre script style textarea title");

/// Elements beside which white space counts.
pub(super) const INLINE: Names = Names(
    "a abbr acronym applet audio b basefont bdi bdo big br button canvas cite code data datalist del dfn em embed font \
     i iframe img input ins kbd label map mark math meter object output progress q ruby s samp select small span \
     strike strong sub sup svg textarea time tt u var video wbr",
);

pub(super) const URI_ATTRIBUTES: Names = Names(
    "action archive background cite classid codebase data datasrc formaction href icon longdesc manifest poster \
     profile src usemap",
);

/// Attributes that are written as their name alone.
pub(super) const BOOLEAN_ATTRIBUTES: Names = Names(
    "async autofocus autoplay checked compact controls declare default defer disabled formnovalidate hidden ismap \
     loop multiple muted nohref noresize noshade novalidate nowrap open readonly required reversed selected",
);

/// HTML5 writes the elements of these namespaces without a prefix.
pub(super) fn is_unprefixed(uri: &str) -> bool {
    [XHTML, "http://www.w3.org/2000/svg", "http://www.w3.org/1998/Math/MathML"].contains(&uri)
}
