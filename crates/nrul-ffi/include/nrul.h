// nrul: the uplink Layer 1 of a 5G NR UE.
// Generated from the Rust source by `NRUL_UPDATE_HEADER=1 cargo test -p nrul-ffi`; do not edit.
//
// - A call that can fail returns NRUL_STATUS_OK or a negative code, and nrul_last_error() then says why.
// - A struct opens with its size, so that later versions can add fields. Its init call sets that, and the defaults.
// - Buffers belong to the caller. nrul keeps no pointer after a call returns, but for those in NrulHost.
// - A handle serves one thread at a time. Only making one and reconfiguring it allocate.
// - A pointer is null or points to as much as its type and count say. A null that is not allowed is an error.
// - A flag is off when 0, and on otherwise.

#ifndef NRUL_H
#define NRUL_H

#include <stddef.h>
#include <stdint.h>

// Marks an optional number as absent.
#define NRUL_NONE 4294967295

// A `uci_packing`: each bit has a byte of its own.
#define NRUL_UNPACKED 0

// A `uci_packing`: eight to a byte, the first bit lowest. So is an integer on a little-endian machine.
#define NRUL_PACKED_LSB_FIRST 1

// A `uci_packing`: eight to a byte, the first bit highest.
#define NRUL_PACKED_MSB_FIRST 2

// A BWP switch by RRC, to the BWPs that are named.
#define NRUL_BWP_SWITCH_RRC 0

// A BWP switch on the expiry of bwp-InactivityTimer, to the default BWP.
#define NRUL_BWP_SWITCH_TIMER 1

// A BWP switch at the start of random access, where the active BWPs do not serve for it.
#define NRUL_BWP_SWITCH_RANDOM_ACCESS 2

// How a call ended.
typedef enum NrulStatus {
  // It did what was asked.
  NRUL_STATUS_OK = 0,
  // A pointer is null, a struct's size is wrong, or calls came in the wrong order.
  NRUL_STATUS_MISUSE = -1,
  // A value is out of range, against the specification, or not supported.
  NRUL_STATUS_INVALID = -2,
  // A buffer is too small. Nothing was written to it.
  NRUL_STATUS_TOO_SMALL = -3,
  // A fault in nrul. The handle can only be freed.
  NRUL_STATUS_INTERNAL = -4,
} NrulStatus;

// The classes of notice.
typedef enum NrulNoticeKind {
  // The UE met something that it does not expect. docs/uci.md lists the codes, and what the UE does about each.
  NRUL_NOTICE_KIND_DIAGNOSTIC = 1,
  // A transmission, or an input of the host, came to nothing. docs/c-abi.md lists the codes.
  NRUL_NOTICE_KIND_NOT_SENT = 2,
  // A PDSCH is of a kind that nrul cannot decode, and counts as NACK. The code is "not-decoded".
  NRUL_NOTICE_KIND_NOT_DECODED = 3,
  // The cell is lost. The code is "sync-lost", and the slot is 0.
  NRUL_NOTICE_KIND_SYNC_LOST = 4,
} NrulNoticeKind;

// What a DCI asks for.
typedef enum NrulSchedules {
  // No shared channel.
  NRUL_SCHEDULES_NOTHING = 0,
  // A PDSCH.
  NRUL_SCHEDULES_PDSCH = 1,
  // A PUSCH.
  NRUL_SCHEDULES_PUSCH = 2,
} NrulSchedules;

// Encodes and modulates the slots of one carrier.
typedef struct NrulTx NrulTx;

// The Layer 1 of one UE.
typedef struct NrulUe NrulUe;

// An uplink carrier (TS 38.211 4.4.2).
typedef struct NrulCarrier {
  // Set by nrul_carrier_init.
  uint32_t size;
  // The subcarrier spacing: 15, 30 (the default), 60 or 120.
  uint32_t scs_khz;
  // N_grid^size, 1 to 275. It has no default.
  uint32_t prbs;
  // N_ID^cell: the default of every identity marked "cell".
  uint32_t cell_id;
  // The common resource block of PRB 0.
  uint32_t offset_to_carrier;
  // A multiple of 128; by default the smallest power of two that the carrier fills to at most 85 %.
  uint32_t fft_size;
  // f_0 of TS 38.211 5.4, the centre. At 0 there is no phase term.
  uint64_t frequency_hz;
  // A flag: frequencyShift7p5khz. The samples stay centred on `frequency_hz`, and the signal lies 7.5 kHz higher.
  uint32_t shift_7p5khz;
  // Never read. With it the struct has no padding, and two can be compared as bytes.
  uint32_t reserved;
} NrulCarrier;

// One preamble in one occasion (TS 38.211 6.3.3).
typedef struct NrulPrach {
  // Set by nrul_prach_init.
  uint32_t size;
  // 0 to 3 for the long formats; 4 to 12 for A1, A2, A3, B1, B2, B3, B4, C0 and C2.
  uint32_t format;
  // The spacing of a short format; by default the carrier's.
  uint32_t scs_khz;
  // The first logical root: 0 to 837, or 0 to 137.
  uint32_t root_sequence_index;
  // 0 to 15.
  uint32_t zero_correlation_zone;
  // 0 for unrestricted, 1 for type A, 2 for type B.
  uint32_t restricted_set;
  // 0 to 63.
  uint32_t preamble;
  // The occasion's first PRB.
  uint32_t prb;
  // l of TS 38.211 5.3.2, in symbols of the PRACH's spacing (15 kHz for the long formats).
  uint32_t symbol;
  // Scales all of it, -100 to 100 dB.
  float gain_db;
  // N_CS, which then stands for `zero_correlation_zone`. NRUL_NONE by default.
  uint32_t n_cs;
} NrulPrach;

// A string of bits, first bit first. They are one to a byte, unless a `uci_packing` beside them says otherwise.
typedef struct NrulBits {
  // Each is 0 or 1, unless they are packed. It may be null if there are none.
  const uint8_t *bits;
  // How many bits.
  size_t count;
} NrulBits;

// One slot's PUCCH (TS 38.211 6.3.2). A field that does not apply to the format is ignored.
typedef struct NrulPucch {
  // Set by nrul_pucch_init.
  uint32_t size;
  // 0 to 4.
  uint32_t format;
  // The first symbol.
  uint32_t symbol;
  // 1 or 2 for formats 0 and 2, else 4 to 14. It has no default.
  uint32_t symbols;
  // The first PRB, counted from the carrier's.
  uint32_t prb;
  // The PRBs actually used; 1 by default. With interlaces, those of the whole RB set.
  uint32_t prbs;
  // Turns on intra-slot hopping; NRUL_NONE by default.
  uint32_t second_hop_prb;
  // Turns on interlaced mapping; NRUL_NONE by default.
  uint32_t interlace0;
  // The second interlace of formats 2 and 3; NRUL_NONE by default.
  uint32_t interlace1;
  // With interlaces, the carrier's PRB at which the bandwidth part begins.
  uint32_t bwp_start;
  // HARQ-ACK.
  struct NrulBits harq_ack;
  // Formats 0 and 1: one bit, 1 for a positive SR. Otherwise up to 4 bits.
  struct NrulBits sr;
  // CSI part 1 (formats 2 to 4).
  struct NrulBits csi1;
  // CSI part 2 (formats 3 and 4).
  struct NrulBits csi2;
  // In hundredths: 8, 15, 25, 35, 45, 60 or 80. Only CSI part 2 needs it.
  uint32_t max_code_rate;
  // n_ID of the sequences (all formats but 2); cell.
  uint32_t hopping_id;
  // A flag: pucch-GroupHopping is enable.
  uint32_t group_hopping;
  // A flag: pucch-GroupHopping is disable.
  uint32_t sequence_hopping;
  // m_0 (formats 0 and 1).
  uint32_t initial_cyclic_shift;
  // The cover code.
  uint32_t occ_index;
  // N_SF; by default 2 for format 4, else 1.
  uint32_t occ_length;
  // Scrambles formats 2 to 4.
  uint32_t rnti;
  // n_ID of data scrambling (formats 2 to 4); cell.
  uint32_t n_id;
  // N_ID^0 of the DM-RS of format 2; cell.
  uint32_t dmrs_n_id;
  // A flag (formats 3 and 4).
  uint32_t additional_dmrs;
  // A flag (formats 3 and 4).
  uint32_t pi2_bpsk;
  // Scales all of it, -100 to 100 dB.
  float gain_db;
  // Never read: the padding at which the struct once ended.
  uint32_t reserved;
  // How the bits of all its UCI are given; NRUL_UNPACKED by default.
  uint32_t uci_packing;
  // Format 0: m_cs, 0 to 11, for a host that has turned its UCI into that shift. `harq_ack` and `sr` are then not
  // read. NRUL_NONE by default.
  uint32_t m_cs;
} NrulPucch;

// One PUSCH in one slot (TS 38.211 6.3.1, TS 38.212 6.2). Repetition takes one for each repetition.
typedef struct NrulPusch {
  // Set by nrul_pusch_init.
  uint32_t size;
  // n_RNTI.
  uint32_t rnti;
  // n_ID of data scrambling; cell.
  uint32_t n_id;
  // The first PRB, counted from the carrier's.
  uint32_t prb;
  // How many from there. It has no default.
  uint32_t prbs;
  // Null by default. Else `prbs` bytes, of which each that is 0 leaves its PRB out: for type 0 and interlaces.
  const uint8_t *prb_mask;
  // Turns on intra-slot hopping; NRUL_NONE by default.
  uint32_t second_hop_prb;
  // The first symbol.
  uint32_t symbol;
  // How many; 14 by default.
  uint32_t symbols;
  // For an actual repetition of type B, the length of the nominal one; NRUL_NONE by default.
  uint32_t nominal_symbols;
  // A flag.
  uint32_t mapping_type_b;
  // A flag.
  uint32_t transform_precoding;
  // The MCS index, which gives Qm and R unless they are given themselves.
  uint32_t mcs;
  // 0 for qam64, 1 for qam256, 2 for qam64LowSE.
  uint32_t mcs_table;
  // A flag: tp-pi2BPSK.
  uint32_t pi2_bpsk;
  // 1, 2, 4, 6 or 8; by default that of `mcs`.
  uint32_t qm;
  // R times 2048, for a retransmission the first transmission's; by default that of `mcs`.
  uint32_t code_rate_x2048;
  // A flag, on by default. Off, there is UCI alone.
  uint32_t ul_sch;
  // The transport block, most significant bit first.
  const uint8_t *data;
  // Its length, which must be `tbs` / 8.
  size_t data_bytes;
  // In bits; by default that of TS 38.214 6.1.4.2.
  uint32_t tbs;
  // N_oh^PRB for that: 0, 6, 12 or 18.
  uint32_t x_overhead;
  // The redundancy version.
  uint32_t rv;
  // In bits; turns on limited-buffer rate matching. NRUL_NONE by default.
  uint32_t tbs_lbrm;
  // 2, 4, 6 or 8; turns on code block groups. NRUL_NONE by default.
  uint32_t max_cbgs;
  // Bit g, from the lowest, is set if group g is sent.
  uint32_t cbgs_sent;
  // 1 (the default) to 4.
  uint32_t layers;
  // 2 or 4 with a `tpmi`; by default as many as layers.
  uint32_t antenna_ports;
  // Selects W of TS 38.211 6.3.1.5. By default, NRUL_NONE, W is the identity.
  uint32_t tpmi;
  // HARQ-ACK.
  struct NrulBits harq_ack;
  // CG-UCI.
  struct NrulBits cg_uci;
  // CSI part 1.
  struct NrulBits csi1;
  // CSI part 2.
  struct NrulBits csi2;
  // The index in TS 38.213 Table 9.3-1; 11 by default.
  uint32_t beta_offset_harq_ack;
  // The same.
  uint32_t beta_offset_cg_uci;
  // The index in Table 9.3-2; 13 by default.
  uint32_t beta_offset_csi1;
  // The same.
  uint32_t beta_offset_csi2;
  // 50, 65, 80 or 100 (the default).
  uint32_t alpha_percent;
  // 1 (the default) or 2.
  uint32_t dmrs_type;
  // 1 (the default) or 2 symbols, as actually sent.
  uint32_t dmrs_length;
  // 2 (the default) or 3.
  uint32_t dmrs_type_a_position;
  // 0 to 3; 2 by default.
  uint32_t dmrs_additional_position;
  // 1 to 3; 2 by default.
  uint32_t dmrs_cdm_groups_without_data;
  // The port of each layer; 0, 1, 2, 3 by default.
  uint32_t dmrs_ports[4];
  // N_ID, or with transform precoding n_ID^RS; cell.
  uint32_t dmrs_n_id;
  // 0 or 1.
  uint32_t dmrs_n_scid;
  // A flag, with transform precoding.
  uint32_t dmrs_group_hopping;
  // A flag, with transform precoding.
  uint32_t dmrs_sequence_hopping;
  // L_PT-RS: 1, 2 or 4; turns on PT-RS. NRUL_NONE by default.
  uint32_t ptrs_time_density;
  // K_PT-RS: 2 (the default) or 4.
  uint32_t ptrs_frequency_density;
  // 0 to 3.
  uint32_t ptrs_re_offset;
  // The DM-RS ports that have a PT-RS port; with both NRUL_NONE, the default, the first layer's.
  uint32_t ptrs_dmrs_ports[2];
  // Beta squared: 1 (the default) to 4.
  uint32_t ptrs_power_ratio;
  // With transform precoding: 2 (the default), 4 or 8.
  uint32_t ptrs_groups;
  // With transform precoding: 2 (the default) or 4.
  uint32_t ptrs_samples;
  // Scales all of it, -100 to 100 dB.
  float gain_db;
  // Never read: the padding at which the struct once ended.
  uint32_t reserved;
  // How the bits of all its UCI are given; NRUL_UNPACKED by default.
  uint32_t uci_packing;
  // Bit l, from the lowest, is set for each DM-RS symbol l of the slot. It then stands for `mapping_type_b`,
  // `dmrs_type_a_position` and `dmrs_additional_position`. NRUL_NONE by default.
  uint32_t dmrs_symbols;
  // Bit p, from the lowest, is set for each DM-RS port p. It then stands for `dmrs_ports`. NRUL_NONE by default.
  uint32_t dmrs_port_mask;
  // With transform precoding, the sequence group u of every DM-RS symbol, 0 to 29. NRUL_NONE by default, when
  // `dmrs_n_id` and the hopping flags give u and v.
  uint32_t dmrs_u;
  // With `dmrs_u`, the sequence number v: 0 or 1.
  uint32_t dmrs_v;
} NrulPusch;

// One SRS resource in one slot (TS 38.211 6.4.1.4).
typedef struct NrulSrs {
  // Set by nrul_srs_init.
  uint32_t size;
  // The first symbol; 13 by default.
  uint32_t symbol;
  // 1 (the default), 2 or 4.
  uint32_t symbols;
  // 1 (the default), 2 or 4.
  uint32_t antenna_ports;
  // K_TC: 2 (the default) or 4.
  uint32_t comb;
  // Below `comb`.
  uint32_t comb_offset;
  // 0 to 7 with comb 2, 0 to 11 with comb 4.
  uint32_t cyclic_shift;
  // n_ID^SRS, 0 to 1023; cell.
  uint32_t sequence_id;
  // A flag.
  uint32_t group_hopping;
  // A flag.
  uint32_t sequence_hopping;
  // The row of Table 6.4.1.4.3-1.
  uint32_t c_srs;
  // Its column.
  uint32_t b_srs;
  // The carrier's PRB at which the m_SRS,0 PRBs begin.
  uint32_t prb;
  // n_RRC, 0 to 67.
  uint32_t freq_position;
  // Scales all of it, -100 to 100 dB.
  float gain_db;
  // 0 to 3 (the default). Below `b_srs`, it turns on frequency hopping.
  uint32_t b_hop;
  // R, the symbols of one hop: 1 (the default), 2 or 4, and at most `symbols`.
  uint32_t repetition;
  // T_SRS in slots, by which hops are counted from SFN 0. NRUL_NONE, the default, for an aperiodic SRS.
  uint32_t period_slots;
} NrulSrs;

// What a radio needs done to the standard's baseband signal. The defaults change nothing.
typedef struct NrulTuning {
  // Set by nrul_tuning_init.
  uint32_t size;
  // Scales the samples. At 1 the inverse DFT is unitary; for 16 bits, 0.2 leaves a full carrier about 14 dB of room.
  float gain;
  // Moves the signal up by this frequency.
  double offset_hz;
  // The phase of that offset at the slot's first sample, in cycles.
  double phase_cycles;
} NrulTuning;

// One field of a DCI.
typedef struct NrulDciField {
  // Its name in an events file, such as "fdra" or "counter_dai".
  const char *name;
  // The codepoint as sent.
  uint32_t value;
} NrulDciField;

// A DCI, where it was found, and what became of its PDSCH.
typedef struct NrulDci {
  // Set by nrul_dci_init.
  uint32_t size;
  // The scheduling cell's ServCellIndex.
  uint32_t cell;
  // The downlink slot, counted from SFN 0 slot 0 without wrapping.
  uint64_t slot;
  // The first symbol of the monitoring occasion.
  uint32_t symbol;
  // The searchSpaceId.
  uint32_t search_space;
  // The first CCE.
  uint32_t cce;
  // The aggregation level; 4 by default.
  uint32_t aggregation_level;
  // "0_0", "0_1", "1_0", "1_1" and so on. It has no default.
  const char *format;
  // What scrambles its CRC: "c" (or null, the default), "cs", "mcs-c", "tc", "g" and so on, as in an events file.
  const char *rnti;
  // The payload. Give this or `fields`.
  struct NrulBits bits;
  // The fields. One that is left out is 0.
  const struct NrulDciField *fields;
  // How many.
  size_t field_count;
  // The outcome of each transport block: one bit, or one for each code block group. With none it is ACK.
  struct NrulBits ack[2];
} NrulDci;

// How a UE is run, beside what RRC tells it.
typedef struct NrulUeSettings {
  // Set by nrul_ue_settings_init.
  uint32_t size;
  // The PCell's sample rate; by default the configuration's, or the usual one for its carrier.
  uint32_t rate_hz;
  // The centre of the PCell's downlink carrier, where the configuration does not give it; else 0, the default.
  uint64_t downlink_hz;
  // At the DCI seam, the downlink slot of the first step.
  uint64_t first_slot;
  // How many slots ahead of the downlink an uplink slot is decided; 1 by default. K1 and K2 must be no smaller.
  uint32_t lead_slots;
  // How far below full scale the RMS of a full carrier lies; 14 dB by default.
  float back_off_db;
  // 0, the default, is the DCI seam. With 1 or 2 it is the samples seam: nrul finds the cell in what
  // nrul_ue_receive_f32 or _i16 gives it, decodes PDCCH and PDSCH, and measures CSI.
  uint32_t receive_antennas;
  // A flag: the UE has no C-RNTI until nrul_ue_c_rnti gives one, whatever the configuration says. Until then it sends
  // no PUCCH.
  uint32_t without_c_rnti;
  // A flag: power control by TS 38.213 clause 7. Without it, the default, every resource element has one level.
  uint32_t power_control;
  // P_PowerClass; 23 by default. With power control, a transmission of this power has the RMS of `back_off_db`.
  float max_power_dbm;
  // The path loss until nrul_ue_path_loss gives another; 100 by default.
  float path_loss_db;
  // At the samples seam, the level of a full-scale downlink sample, so that the path loss follows the measured RSRP.
  // NaN, the default, says that it is not known.
  float full_scale_dbm;
  // The radio's delay from transmit to receive, by which every burst is earlier; 0 by default.
  int32_t radio_delay_samples;
  // A flag for the samples seam: search all places of the SS/PBCH block at once. That finds the first block, as one
  // wants in a recording, but may not keep up with a radio.
  uint32_t exhaustive_search;
} NrulUeSettings;

// A new transport block that nrul asks for. Retransmissions come from its own HARQ buffers.
typedef struct NrulBlockRequest {
  // Its sizeof in this library.
  uint32_t size;
  // The ServCellIndex.
  uint32_t cell;
  // The uplink slot of its first transmission.
  uint64_t slot;
  // The HARQ process.
  uint32_t harq;
  // A flag: the grant may go unused.
  uint32_t may_skip;
  // A flag: the grant is that of a random access response. A later attempt asks for Msg3 again.
  uint32_t msg3;
  // The index of a configured grant; else NRUL_NONE.
  uint32_t configured_grant;
  // The Type 1 power headroom of its PUSCH (TS 38.213 7.7.1). Without power control, it is what the fixed level
  // leaves of 23 dBm for a full carrier.
  float headroom_db;
  // P_CMAX of its PUSCH.
  float max_power_dbm;
} NrulBlockRequest;

// The samples of one slot of one cell, without the silence before and after them. A transmission fades out over the
// first few samples of the next slot, which are then a burst of their own.
typedef struct NrulBurst {
  // Its sizeof in this library.
  uint32_t size;
  // The ServCellIndex.
  uint32_t cell;
  // The uplink slot.
  uint64_t slot;
  // When the first sample is to leave, in samples of that cell. At the samples seam the clock is the downlink's. At
  // the DCI seam sample 0 is where `first_slot` starts to leave with no N_TA, so downlink slot `first_slot` arrives
  // N_TA,offset later.
  int64_t start;
  // Complex samples on each port.
  size_t count;
  // Antenna ports.
  uint32_t ports;
  // I and Q values that were limited to full scale.
  uint32_t clipped;
  // Each port's I and Q, with 32767 for full scale.
  const int16_t *iq[4];
} NrulBurst;

// A PUSCH or PUCCH that was encoded.
typedef struct NrulDecision {
  // Its sizeof in this library.
  uint32_t size;
  // The ServCellIndex.
  uint32_t cell;
  // The uplink slot.
  uint64_t slot;
  // The first symbol.
  uint32_t symbol;
  // How many.
  uint32_t symbols;
  // The HARQ process of a PUSCH; NRUL_NONE for a PUCCH.
  uint32_t harq;
  // The pucch-ResourceId of a PUCCH, or r_PUCCH; NRUL_NONE for a PUSCH.
  uint32_t pucch_resource;
  // The HARQ-ACK codebook.
  struct NrulBits harq_ack;
  // Bits of CSI part 1.
  uint32_t csi1_bits;
  // Bits of CSI part 2.
  uint32_t csi2_bits;
  // A flag: it repeats an earlier transport block.
  uint32_t retransmission;
  // A flag: it carries a positive SR, which SR_COUNTER then counts. An SR that met a PUSCH is in no decision.
  uint32_t positive_sr;
  // Its lowest PRB in the active BWP, in the first hop.
  uint32_t prb;
  // How many PRBs. Resource block groups and interlaces leave gaps between them.
  uint32_t prbs;
  // The format of a PUCCH; NRUL_NONE for a PUSCH.
  uint32_t pucch_format;
  // The redundancy version of a PUSCH; NRUL_NONE for a PUCCH.
  uint32_t rv;
  // The bytes of its transport block; 0 without one.
  uint32_t block_bytes;
  // A flag: it is Msg3, new or again, and so starts ra-ContentionResolutionTimer.
  uint32_t msg3;
  // The RNTI in its PDU.
  uint32_t rnti;
  // Its power; NaN without power control.
  float power_dbm;
  // For nrul_decision_reasons.
  const void *reasons;
} NrulDecision;

// Something that a host may want to count, log or act on. None stops the UE.
typedef struct NrulNotice {
  // Its sizeof in this library.
  uint32_t size;
  // The ServCellIndex.
  uint32_t cell;
  // The slot of the DCI or the transmission that it is about.
  uint64_t slot;
  // Its class.
  enum NrulNoticeKind kind;
  // Its case, such as "slot-already-decided". Codes do not change from one version to the next.
  const char *code;
  // The same in words, which may.
  const char *text;
} NrulNotice;

// A preamble or an SRS that was due.
typedef struct NrulSignal {
  // Its sizeof in this library.
  uint32_t size;
  // The ServCellIndex.
  uint32_t cell;
  // The uplink slot.
  uint64_t slot;
  // A flag: it was encoded. For a preamble that was not, a notice says why.
  uint32_t sent;
  // The index of a preamble; NRUL_NONE for an SRS.
  uint32_t preamble;
  // The RA-RNTI of a preamble's response; NRUL_NONE for an SRS.
  uint32_t ra_rnti;
  // The srs-ResourceId of an SRS; NRUL_NONE for a preamble.
  uint32_t srs_resource;
  // Its power; NaN without power control.
  float power_dbm;
} NrulSignal;

// A DCI that the UE acts on, as contention resolution and the inactivity timers need it.
typedef struct NrulAcceptedDci {
  // Its sizeof in this library.
  uint32_t size;
  // The scheduling cell's ServCellIndex.
  uint32_t cell;
  // Its downlink slot.
  uint64_t slot;
  // As in NrulDci.
  const char *format;
  // As in NrulDci.
  const char *rnti;
  // The channel that it schedules.
  enum NrulSchedules schedules;
  // That channel's HARQ process; NRUL_NONE without a channel.
  uint32_t harq;
  // That channel's first slot, in its own numerology; `slot` without a channel.
  uint64_t scheduled_slot;
  // That channel's cell; `cell` without a channel.
  uint32_t scheduled_cell;
} NrulAcceptedDci;

// The network asks for random access (TS 38.212 7.3.1.2.1).
typedef struct NrulPdcchOrder {
  // Its sizeof in this library.
  uint32_t size;
  // The ServCellIndex.
  uint32_t cell;
  // Its downlink slot.
  uint64_t slot;
  // ra-PreambleIndex. With 0 the access is contention-based, and the next two mean nothing.
  uint32_t preamble;
  // The SS/PBCH block whose occasions are meant.
  uint32_t ssb_index;
  // The PRACH mask index (TS 38.321 Table 7.4-1).
  uint32_t prach_mask;
} NrulPdcchOrder;

// A PCell downlink slot that begins.
typedef struct NrulSlot {
  // Its sizeof in this library.
  uint32_t size;
  // At the samples seam, the SS/PBCH block whose beam the UE follows.
  uint32_t ssb_index;
  // The slot, counted from SFN 0 slot 0 without wrapping.
  uint64_t slot;
  // The first PCell uplink slot that an input can still reach.
  uint64_t undecided;
  // The path loss of power control; NaN without it.
  float path_loss_db;
} NrulSlot;

// The cell was found. A "sync-lost" notice tells when it is lost; the UE is then silent, and searches again.
typedef struct NrulSync {
  // Its sizeof in this library.
  uint32_t size;
  // The physical cell identity.
  uint32_t pci;
  // The first downlink slot that the UE takes.
  uint64_t slot;
  // The sample at which that slot begins.
  int64_t start;
  // The SS/PBCH block's index.
  uint32_t ssb_index;
  // Its signal to noise ratio.
  float snr_db;
  // How far above its nominal frequency the downlink is seen. Bursts have their share of it already.
  double carrier_offset_hz;
} NrulSync;

// A transport block that nrul has decoded.
typedef struct NrulDownlinkBlock {
  // Its sizeof in this library.
  uint32_t size;
  // The HARQ process.
  uint32_t harq;
  // The downlink slot of its PDSCH.
  uint64_t slot;
  // The kind of RNTI, as in NrulDci: "si" for system information, "ra" for random access responses, "c" and so on.
  const char *rnti;
  // The MAC PDU.
  const uint8_t *block;
  // Its length.
  size_t bytes;
} NrulDownlinkBlock;

// What nrul calls, from within nrul_ue_step, nrul_ue_skip_to and nrul_ue_receive_*, on their thread. All but two may
// be null. A callback's pointers last until it returns, and it must not throw or jump out.
//
// It may give the same UE inputs, and look up PRACH occasions; other calls on that handle are refused. Inputs from
// `slot` and `downlink_block` are taken before anything more is decided, and the others before the next uplink slot is.
typedef struct NrulHost {
  // Set by nrul_host_init.
  uint32_t size;
  // Passed to each callback.
  void *user;
  // Fills all `bytes` of `block` and returns 1, or returns 0 to skip a grant that `may_skip`. Required.
  uint32_t (*transport_block)(void *user, const struct NrulBlockRequest *request, uint8_t *block, size_t bytes);
  // Takes samples to send. Required.
  void (*burst)(void *user, const struct NrulBurst *burst);
  // Learns what each PUCCH and PUSCH carries.
  void (*decision)(void *user, const struct NrulDecision *decision);
  // Learns the words of each notice, and no more.
  void (*notice)(void *user, const char *text);
  // Learns each notice with its slot and its code.
  void (*coded_notice)(void *user, const struct NrulNotice *notice);
  // Learns of each preamble and SRS.
  void (*signal)(void *user, const struct NrulSignal *signal);
  // Returns a flag: the SR of this schedulingRequestResourceId is positive. It is asked on each of its occasions, so
  // the host need not know them, as it must for nrul_ue_sr.
  uint32_t (*scheduling_request)(void *user, uint64_t slot, uint32_t id);
  // Learns of each DCI that the UE acts on, whether it was given or found.
  void (*dci)(void *user, const struct NrulAcceptedDci *dci);
  // Learns of each PDCCH order. The preamble is the host's to ask for.
  void (*pdcch_order)(void *user, const struct NrulPdcchOrder *order);
  // Learns that a downlink slot begins: the place for a MAC's timers.
  void (*slot)(void *user, const struct NrulSlot *slot);
  // At the samples seam, learns that the cell is found.
  void (*sync)(void *user, const struct NrulSync *sync);
  // At the samples seam, takes each decoded block once. An nrul_ue_pdsch from here can still withhold its ACK.
  void (*downlink_block)(void *user, const struct NrulDownlinkBlock *block);
  // Learns that no later burst of the cell starts before sample `until`, for a radio that must be fed silence.
  void (*idle_until)(void *user, uint32_t cell, int64_t until);
} NrulHost;

// A valid PRACH occasion of the PCell (TS 38.213 8.1).
typedef struct NrulPrachOccasion {
  // Set by nrul_prach_occasion_init.
  uint32_t size;
  // Its place among the occasions of its slot, by time and then by frequency.
  uint32_t place;
  // The uplink slot.
  uint64_t slot;
  // The RA-RNTI of its response (TS 38.321 5.1.3).
  uint32_t ra_rnti;
  // Its first symbol, as in NrulPrach.
  uint32_t symbol;
  // Its lowest PRB in the carrier.
  uint32_t prb;
  // The PRACH configuration period, in frames.
  uint32_t period_frames;
} NrulPrachOccasion;

#ifdef __cplusplus
extern "C" {
#endif // __cplusplus

// The library's version, such as "0.1.0".
const char *nrul_version(void);

// Sets the defaults. `size` is the struct's sizeof.
enum NrulStatus nrul_carrier_init(struct NrulCarrier *carrier, size_t size);

// Sets the defaults. `size` is the struct's sizeof.
enum NrulStatus nrul_prach_init(struct NrulPrach *prach, size_t size);

// Sets the defaults. `size` is the struct's sizeof.
enum NrulStatus nrul_pucch_init(struct NrulPucch *pucch, size_t size);

// Sets the defaults. `size` is the struct's sizeof.
enum NrulStatus nrul_pusch_init(struct NrulPusch *pusch, size_t size);

// The transport block size of a PUSCH, in bits; 0 for UCI alone. `data` is not read.
enum NrulStatus nrul_pusch_tbs(const struct NrulPusch *pusch, uint32_t *tbs);

// Sets the defaults. `size` is the struct's sizeof.
enum NrulStatus nrul_srs_init(struct NrulSrs *srs, size_t size);

// Why this thread's last failed call failed; empty if none has. The text lasts until the next one fails.
const char *nrul_last_error(void);

// Sets the defaults. `size` is the struct's sizeof.
enum NrulStatus nrul_tuning_init(struct NrulTuning *tuning, size_t size);

// Makes a transmitter with 1 to 4 antenna ports. On failure `*tx` is null.
enum NrulStatus nrul_tx_new(const struct NrulCarrier *carrier, uint32_t ports, struct NrulTx **tx);

// Frees a transmitter. Null does nothing.
void nrul_tx_free(struct NrulTx *tx);

// The sample rate, and the samples in the longest slot.
enum NrulStatus nrul_tx_layout(struct NrulTx *tx, uint32_t *rate_hz, size_t *max_samples);

// Opens an empty slot, counted from SFN 0 slot 0. PDUs added to it sum; one that is refused adds nothing.
// The count may wrap with the SFN: a slot that is not later than the last one ends any preamble.
enum NrulStatus nrul_tx_begin(struct NrulTx *tx, uint64_t slot);

// Encodes a PUSCH into the open slot.
enum NrulStatus nrul_tx_add_pusch(struct NrulTx *tx, const struct NrulPusch *pusch);

// Encodes a PUCCH into the open slot.
enum NrulStatus nrul_tx_add_pucch(struct NrulTx *tx, const struct NrulPucch *pucch);

// Encodes an SRS into the open slot.
enum NrulStatus nrul_tx_add_srs(struct NrulTx *tx, const struct NrulSrs *srs);

// Adds a preamble to the samples of port 0, not to the grid. A long one goes on in the slots that follow.
enum NrulStatus nrul_tx_add_prach(struct NrulTx *tx, const struct NrulPrach *prach);

// Copies one port's grid: 14 symbols of 12 x `prbs` elements, lowest frequency first, each a float I and Q.
// `capacity` counts elements.
enum NrulStatus nrul_tx_grid(struct NrulTx *tx, uint32_t port, float *iq, size_t capacity);

// Modulates one port of the open slot, as floats I and Q. `capacity` and `*count` count complex samples, and `*count`
// is set even if they do not fit. `tuning` may be null.
enum NrulStatus nrul_tx_samples_f32(struct NrulTx *tx,
                                    uint32_t port,
                                    const struct NrulTuning *tuning,
                                    float *iq,
                                    size_t capacity,
                                    size_t *count);

// The same in 16 bits, with 32767 for 1. What is larger clips.
enum NrulStatus nrul_tx_samples_i16(struct NrulTx *tx,
                                    uint32_t port,
                                    const struct NrulTuning *tuning,
                                    int16_t *iq,
                                    size_t capacity,
                                    size_t *count);

// Activates an SCell from downlink slot `slot` on, or deactivates it if the flag `active` is 0 (TS 38.321 5.9).
enum NrulStatus nrul_ue_scell(struct NrulUe *ue, uint64_t slot, uint32_t cell, uint32_t active);

// As nrul_ue_timing_advance_command, for the timing advance group with this tag-Id.
enum NrulStatus nrul_ue_tag_timing_advance_command(struct NrulUe *ue,
                                                   uint64_t slot,
                                                   uint32_t tag,
                                                   uint32_t t_a,
                                                   uint32_t absolute);

// Moves that group's timing from PCell uplink slot `slot` on. A secondary group gets its first N_TA so.
enum NrulStatus nrul_ue_tag_timing_advance(struct NrulUe *ue,
                                           uint64_t slot,
                                           uint32_t tag,
                                           uint32_t t_a,
                                           uint32_t absolute);

// Activates the semi-persistent CSI report on PUCCH with this reportConfigId, or deactivates it if the flag `active` is
// 0 (TS 38.321 5.18.6). `slot` is the first PCell uplink slot that is more than 3 ms after that of the HARQ-ACK for the
// control element.
enum NrulStatus nrul_ue_sp_csi(struct NrulUe *ue, uint64_t slot, uint32_t cell, uint32_t report, uint32_t active);

// The same for the semi-persistent SRS resource set with this srs-ResourceSetId, of an uplink BWP (TS 38.321 5.18.7).
enum NrulStatus nrul_ue_sp_srs(struct NrulUe *ue,
                               uint64_t slot,
                               uint32_t cell,
                               uint32_t bwp,
                               uint32_t set,
                               uint32_t active);

// Maps some aperiodic CSI trigger states of a downlink BWP to the codepoints of the CSI request (TS 38.321 5.18.3).
// `selected` has T_i, T_0 first, and `slot` is as for nrul_ue_sp_csi.
enum NrulStatus nrul_ue_trigger_states(struct NrulUe *ue,
                                       uint64_t slot,
                                       uint32_t cell,
                                       uint32_t bwp,
                                       struct NrulBits selected);

// Sets the defaults. `size` is the struct's sizeof.
enum NrulStatus nrul_dci_init(struct NrulDci *dci, size_t size);

// Makes a UE. `config` is the text of a configuration, TOML or JSON, or the name of one that is built in. On failure
// `*ue` is null.
enum NrulStatus nrul_ue_new(const char *config,
                            const struct NrulUeSettings *settings,
                            const struct NrulHost *host,
                            struct NrulUe **ue);

// Frees a UE. Null does nothing, and nor does a call from one of its callbacks.
void nrul_ue_free(struct NrulUe *ue);

// The sample rate and centre frequency of a cell's uplink. The PCell's downlink has the same rate.
enum NrulStatus nrul_ue_carrier(struct NrulUe *ue, uint32_t cell, uint32_t *rate_hz, uint64_t *frequency_hz);

// Changes the configuration from downlink slot `slot` on. `delta` is an RRCReconfiguration or CellGroupConfig in UPER
// hex, or JSON. Feedback that is already due keeps its resource. This call and that slot allocate.
enum NrulStatus nrul_ue_reconfigure(struct NrulUe *ue, uint64_t slot, const char *delta);

// Sets every pointer to null. `size` is the struct's sizeof.
enum NrulStatus nrul_host_init(struct NrulHost *host, size_t size);

// Gives a DCI, with the outcome of its PDSCH. DCIs come in time order, each before the step that decides its
// transmission or its HARQ-ACK. A host that is still decoding gives NACK here, and nrul_ue_pdsch later.
enum NrulStatus nrul_ue_dci(struct NrulUe *ue, const struct NrulDci *dci);

// Gives the outcome of a PDSCH after its DCI, up to the step that decides its HARQ-ACK. `slot` is the PDSCH's downlink
// slot. `ack` and `second_ack` are as in a DCI, for the two transport blocks.
enum NrulStatus nrul_ue_pdsch(struct NrulUe *ue,
                              uint64_t slot,
                              uint32_t cell,
                              uint32_t harq,
                              struct NrulBits ack,
                              struct NrulBits second_ack);

// The same for a PDSCH with one transport block and no code block groups. `ack` is a flag.
enum NrulStatus nrul_ue_pdsch_ack(struct NrulUe *ue, uint64_t slot, uint32_t cell, uint32_t harq, uint32_t ack);

// Gives the outcome of an SPS PDSCH after the first, as `ack` of a DCI does. `config` is the sps-ConfigIndex.
enum NrulStatus nrul_ue_sps(struct NrulUe *ue, uint64_t slot, uint32_t cell, uint32_t config, struct NrulBits ack);

// Makes the SR of this schedulingRequestResourceId positive on its occasion in uplink slot `slot`.
enum NrulStatus nrul_ue_sr(struct NrulUe *ue, uint64_t slot, uint32_t id);

// Gives the bits of this reportConfigId from uplink slot `slot` on. A report that never had any is not sent.
enum NrulStatus nrul_ue_csi(struct NrulUe *ue,
                            uint64_t slot,
                            uint32_t report,
                            struct NrulBits part1,
                            struct NrulBits part2);

// Gives power control the PCell's path loss, from the next slot that is decided.
enum NrulStatus nrul_ue_path_loss(struct NrulUe *ue, float path_loss_db);

// Keeps a cell off the air in its uplink slot `slot`, so that nothing there counts as reported.
enum NrulStatus nrul_ue_lbt_failure(struct NrulUe *ue, uint64_t slot, uint32_t cell);

// Moves the uplink timing from the next step on (TS 38.213 4.2). `t_a` is 0 to 63, as in a MAC CE, or with the flag
// `absolute` 0 to 3846, as in a random access response.
enum NrulStatus nrul_ue_timing_advance(struct NrulUe *ue, uint32_t t_a, uint32_t absolute);

// Gives a timing advance command whose PDSCH ended in downlink slot `slot`, with `t_a` and `absolute` as in
// nrul_ue_timing_advance. It applies when TS 38.213 4.2 says; that of a random access response applies to Msg3.
enum NrulStatus nrul_ue_timing_advance_command(struct NrulUe *ue, uint64_t slot, uint32_t t_a, uint32_t absolute);

// Says that timeAlignmentTimer has expired before uplink slot `slot` (TS 38.321 5.2). That empties the HARQ buffers and
// is an nrul_ue_pucch_release. Only preambles are sent until a random access response comes.
enum NrulStatus nrul_ue_time_alignment_expiry(struct NrulUe *ue, uint64_t slot);

// Releases the resources of SR, of CSI on PUCCH and of SRS from uplink slot `slot` until the next reconfiguration, as
// when sr-TransMax is reached.
enum NrulStatus nrul_ue_pucch_release(struct NrulUe *ue, uint64_t slot);

// Switches a cell's BWPs from its downlink slot `slot` on (TS 38.321 5.15.1). `cause` is an NRUL_BWP_SWITCH value.
// `downlink` and `uplink` are NRUL_NONE, but for the bwp-Ids that RRC names.
enum NrulStatus nrul_ue_bwp_switch(struct NrulUe *ue,
                                   uint64_t slot,
                                   uint32_t cell,
                                   uint32_t cause,
                                   uint32_t downlink,
                                   uint32_t uplink);

// Resets the MAC before uplink slot `slot` (TS 38.321 5.12): nothing that was asked for earlier is sent from then on.
enum NrulStatus nrul_ue_mac_reset(struct NrulUe *ue, uint64_t slot);

// Sets the defaults. `size` is the struct's sizeof.
enum NrulStatus nrul_prach_occasion_init(struct NrulPrachOccasion *occasion, size_t size);

// Fills `occasion` with the first PRACH occasion from uplink slot `from` on, or with the one after `skip` others. They
// are those of the BWP that random access would use, over the next 160 ms.
enum NrulStatus nrul_ue_prach_occasion(struct NrulUe *ue,
                                       uint64_t from,
                                       uint32_t skip,
                                       struct NrulPrachOccasion *occasion);

// Sends preamble `index`, 0 to 63, in an occasion that is not decided yet, in place of any that waits. `attempt` is
// PREAMBLE_POWER_RAMPING_COUNTER, from 1. BWPs switch as TS 38.321 5.15.1 says, and the `signal` callback tells whether
// it left. At the samples seam the UE then listens for the RA-RNTI.
enum NrulStatus nrul_ue_preamble(struct NrulUe *ue,
                                 const struct NrulPrachOccasion *occasion,
                                 uint32_t index,
                                 uint32_t attempt);

// Sends Msg3 for a random access response that ended in downlink slot `slot`. The first bit of its grant is bit 26 of
// `grant`. `tc_rnti` is NRUL_NONE if the access is contention-free. A refused grant gives no TC-RNTI. Give the
// response's T_A by nrul_ue_timing_advance_command, with the same slot.
enum NrulStatus nrul_ue_random_access_response(struct NrulUe *ue, uint64_t slot, uint32_t grant, uint32_t tc_rnti);

// Changes the TC-RNTI from downlink slot `slot` on. NRUL_NONE discards it, as when contention is lost.
enum NrulStatus nrul_ue_tc_rnti(struct NrulUe *ue, uint64_t slot, uint32_t rnti);

// Changes the C-RNTI from downlink slot `slot` on, and ends the TC-RNTI. With 0 the UE has none, and sends no PUCCH.
enum NrulStatus nrul_ue_c_rnti(struct NrulUe *ue, uint64_t slot, uint32_t rnti);

// Says that all inputs up to PCell downlink slot `slot` have been given. The uplink that begins within `lead_slots`
// of it is then decided, encoded and handed to the callbacks. Each slot from `first_slot` on takes one step, unless
// nrul_ue_skip_to passes over it.
enum NrulStatus nrul_ue_step(struct NrulUe *ue, uint64_t slot);

// Makes `slot` the next step, for a host that has slept or fallen behind. What the steps in between would have sent
// is not; a "skipped" notice tells of what was asked for. HARQ buffers, RNTIs, timing and the sample clock carry on.
enum NrulStatus nrul_ue_skip_to(struct NrulUe *ue, uint64_t slot);

// Gives `count` complex samples of the PCell's downlink, of which the first arrived at sample time `start`. `iq` has a
// pointer to I and Q values for each receive antenna, with 1 for full scale. Blocks may have any length, and a gap in
// `start` says that samples were lost. All that they allow is decoded, decided and handed to the callbacks.
enum NrulStatus nrul_ue_receive_f32(struct NrulUe *ue, int64_t start, const float *const *iq, size_t count);

// As nrul_ue_receive_f32, with 32767 for full scale.
enum NrulStatus nrul_ue_receive_i16(struct NrulUe *ue, int64_t start, const int16_t *const *iq, size_t count);

// Sets the defaults. `size` is the struct's sizeof.
enum NrulStatus nrul_ue_settings_init(struct NrulUeSettings *settings, size_t size);

// Within the `decision` callback: writes why the decision is as it is, a line for each reason with its clause. Text
// that does not fit `capacity`, with its closing zero, is cut short and ends in "...". 4096 bytes are ample.
enum NrulStatus nrul_decision_reasons(const struct NrulDecision *decision, char *text, size_t capacity);

#ifdef __cplusplus
}  // extern "C"
#endif  // __cplusplus

#endif  /* NRUL_H */
