//! A drawing with its caption and legend, and the colours that drawings use.

use crate::markup::{Text, put};

/// A colour, by what it stands for. The style sheet gives each a light and a dark value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Ink {
    /// The transport block, or the channel that carries it.
    Data,
    /// DM-RS.
    Dmrs,
    /// PT-RS.
    Ptrs,
    /// HARQ-ACK, or what asks for it.
    HarqAck,
    /// CSI part 1.
    Csi1,
    /// CSI part 2.
    Csi2,
    /// Other control information.
    Control,
    /// Something of no particular kind.
    Plain,
    /// Something that was missed or went wrong.
    Missed,
}

impl Ink {
    pub(crate) const fn class(self) -> &'static str {
        match self {
            Self::Data => "data",
            Self::Dmrs => "dmrs",
            Self::Ptrs => "ptrs",
            Self::HarqAck => "ack",
            Self::Csi1 => "csi1",
            Self::Csi2 => "csi2",
            Self::Control => "control",
            Self::Plain => "plain",
            Self::Missed => "missed",
        }
    }
}

/// A finished drawing, for [`Page::figures`](crate::Page::figures).
#[derive(Clone, Debug)]
pub struct Figure {
    /// Its class in the page.
    kind: &'static str,
    pub(crate) title: String,
    note: String,
    pub(crate) drawing: String,
    /// Each key's class and name.
    pub(crate) legend: Vec<(String, String)>,
}

impl Figure {
    pub(crate) fn new(kind: &'static str, title: &str, drawing: String) -> Self {
        Self { kind, title: title.into(), note: String::new(), drawing, legend: Vec::new() }
    }

    /// Adds a line below the title.
    #[must_use]
    pub fn with_note(mut self, note: &str) -> Self {
        self.note = note.into();
        self
    }

    pub(crate) fn add_key(&mut self, class: &str, name: &str) {
        self.legend.push((class.into(), name.into()));
    }

    pub(crate) fn write(&self, out: &mut String) {
        let Self { kind, title, note, drawing, legend } = self;
        put!(out, r#"<figure class="{kind}"><figcaption>{}<small>{}</small></figcaption>"#, Text(title), Text(note));
        put!(out, r#"{drawing}<ul class="legend">"#);
        for (class, name) in legend {
            put!(out, r#"<li><i class="{class}"></i>{}</li>"#, Text(name));
        }
        out.push_str("</ul></figure>\n");
    }
}

/// The opening tag of a drawing that scales with its box.
pub(crate) fn open_svg(title: &str, width: f64, height: f64) -> String {
    format!(r#"<svg viewBox="0 0 {width} {height}" role="img" aria-label="{}">"#, Text(title))
}
