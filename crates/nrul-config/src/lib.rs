//! One validated 5G NR UE configuration, read from TOML or RRC.
