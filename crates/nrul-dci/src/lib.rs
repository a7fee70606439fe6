//! DCI sizes and fields, and what a grant means.
