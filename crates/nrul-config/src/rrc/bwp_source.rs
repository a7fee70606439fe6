//! Where the fields of one BWP stand.

use crate::node::Node;

/// The two halves of one BWP's configuration.
pub(super) struct BwpSource<'a> {
    pub id: u8,
    pub common: Node<'a>,
    pub dedicated: Node<'a>,
}
