//! 5G NR uplink PDUs to grid to samples, and SSB and PDCCH reception.
