//! HARQ-ACK codebooks, PUCCH resources and PUSCH selection of TS 38.213 clause 9.
