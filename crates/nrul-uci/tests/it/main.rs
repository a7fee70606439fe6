//! Scenarios for each clause and each proposal. The answers are reasoned from the specification, model-labelled.

mod csi;
mod enhanced_type2;
mod live;
mod mac;
mod pucch;
mod robustness;
mod scenario;
mod selection;
mod semi_persistent;
mod slot_formats;
mod timeline;
mod type1;
mod type2;
mod type3;
mod unexpected;
