#ifndef NRUL_H
#define NRUL_H
#include <stddef.h>
#include <stdint.h>
#define NRUL_NONE 4294967295
typedef enum NrulStatus {
  NRUL_STATUS_OK = 0,
  NRUL_STATUS_MISUSE = -1,
  NRUL_STATUS_INVALID = -2,
  NRUL_STATUS_TOO_SMALL = -3,
  NRUL_STATUS_INTERNAL = -4,
} NrulStatus;
typedef struct NrulTx NrulTx;
typedef struct NrulUe NrulUe;
typedef struct NrulCarrier {
  uint32_t size;
  uint32_t scs_khz;
  uint32_t prbs;
  uint32_t cell_id;
  uint32_t offset_to_carrier;
  uint32_t fft_size;
  uint64_t frequency_hz;
} NrulCarrier;
typedef struct NrulPrach {
  uint32_t size;
  uint32_t format;
  uint32_t scs_khz;
  uint32_t root_sequence_index;
  uint32_t zero_correlation_zone;
  uint32_t restricted_set;
  uint32_t preamble;
  uint32_t prb;
  uint32_t symbol;
  float gain_db;
} NrulPrach;
typedef struct NrulBits {
  const uint8_t *bits;
  size_t count;
} NrulBits;
typedef struct NrulPucch {
  uint32_t size;
  uint32_t format;
  uint32_t symbol;
  uint32_t symbols;
  uint32_t prb;
  uint32_t prbs;
  uint32_t second_hop_prb;
  uint32_t interlace0;
  uint32_t interlace1;
  uint32_t bwp_start;
  struct NrulBits harq_ack;
  struct NrulBits sr;
  struct NrulBits csi1;
  struct NrulBits csi2;
  uint32_t max_code_rate;
  uint32_t hopping_id;
  uint32_t group_hopping;
  uint32_t sequence_hopping;
  uint32_t initial_cyclic_shift;
  uint32_t occ_index;
  uint32_t occ_length;
  uint32_t rnti;
  uint32_t n_id;
  uint32_t dmrs_n_id;
  uint32_t additional_dmrs;
  uint32_t pi2_bpsk;
  float gain_db;
} NrulPucch;
typedef struct NrulPusch {
  uint32_t size;
  uint32_t rnti;
  uint32_t n_id;
  uint32_t prb;
  uint32_t prbs;
  const uint8_t *prb_mask;
  uint32_t second_hop_prb;
  uint32_t symbol;
  uint32_t symbols;
  uint32_t nominal_symbols;
  uint32_t mapping_type_b;
  uint32_t transform_precoding;
  uint32_t mcs;
  uint32_t mcs_table;
  uint32_t pi2_bpsk;
  uint32_t qm;
  uint32_t code_rate_x2048;
  uint32_t ul_sch;
  const uint8_t *data;
  size_t data_bytes;
  uint32_t tbs;
  uint32_t x_overhead;
  uint32_t rv;
  uint32_t tbs_lbrm;
  uint32_t max_cbgs;
  uint32_t cbgs_sent;
  uint32_t layers;
  uint32_t antenna_ports;
  uint32_t tpmi;
  struct NrulBits harq_ack;
  struct NrulBits cg_uci;
  struct NrulBits csi1;
  struct NrulBits csi2;
  uint32_t beta_offset_harq_ack;
  uint32_t beta_offset_cg_uci;
  uint32_t beta_offset_csi1;
  uint32_t beta_offset_csi2;
  uint32_t alpha_percent;
  uint32_t dmrs_type;
  uint32_t dmrs_length;
  uint32_t dmrs_type_a_position;
  uint32_t dmrs_additional_position;
  uint32_t dmrs_cdm_groups_without_data;
  uint32_t dmrs_ports[4];
  uint32_t dmrs_n_id;
  uint32_t dmrs_n_scid;
  uint32_t dmrs_group_hopping;
  uint32_t dmrs_sequence_hopping;
  uint32_t ptrs_time_density;
  uint32_t ptrs_frequency_density;
  uint32_t ptrs_re_offset;
  uint32_t ptrs_dmrs_ports[2];
  uint32_t ptrs_power_ratio;
  uint32_t ptrs_groups;
  uint32_t ptrs_samples;
  float gain_db;
} NrulPusch;
typedef struct NrulSrs {
  uint32_t size;
  uint32_t symbol;
  uint32_t symbols;
  uint32_t antenna_ports;
  uint32_t comb;
  uint32_t comb_offset;
  uint32_t cyclic_shift;
  uint32_t sequence_id;
  uint32_t group_hopping;
  uint32_t sequence_hopping;
  uint32_t c_srs;
  uint32_t b_srs;
  uint32_t prb;
  uint32_t freq_position;
  float gain_db;
} NrulSrs;
typedef struct NrulTuning {
  uint32_t size;
  float gain;
  double offset_hz;
  double phase_cycles;
} NrulTuning;
typedef struct NrulUeSettings {
  uint32_t size;
  uint32_t rate_hz;
  uint64_t downlink_hz;
  uint64_t first_slot;
  uint32_t lead_slots;
  float back_off_db;
} NrulUeSettings;
typedef struct NrulBlockRequest {
  uint32_t size;
  uint32_t cell;
  uint64_t slot;
  uint32_t harq;
  uint32_t may_skip;
} NrulBlockRequest;
typedef struct NrulBurst {
  uint32_t size;
  uint32_t cell;
  uint64_t slot;
  int64_t start;
  size_t count;
  uint32_t ports;
  uint32_t clipped;
  const int16_t *iq[4];
} NrulBurst;
typedef struct NrulDecision {
  uint32_t size;
  uint32_t cell;
  uint64_t slot;
  uint32_t symbol;
  uint32_t symbols;
  uint32_t harq;
  uint32_t pucch_resource;
  struct NrulBits harq_ack;
  uint32_t csi1_bits;
  uint32_t csi2_bits;
  uint32_t retransmission;
} NrulDecision;
typedef struct NrulHost {
  uint32_t size;
  void *user;
  uint32_t (*transport_block)(void *user, const struct NrulBlockRequest *request, uint8_t *block, size_t bytes);
  void (*burst)(void *user, const struct NrulBurst *burst);
  void (*decision)(void *user, const struct NrulDecision *decision);
  void (*notice)(void *user, const char *text);
} NrulHost;
typedef struct NrulDciField {
  const char *name;
  uint32_t value;
} NrulDciField;
typedef struct NrulDci {
  uint32_t size;
  uint32_t cell;
  uint64_t slot;
  uint32_t symbol;
  uint32_t search_space;
  uint32_t cce;
  uint32_t aggregation_level;
  const char *format;
  const char *rnti;
  struct NrulBits bits;
  const struct NrulDciField *fields;
  size_t field_count;
  struct NrulBits ack[2];
} NrulDci;
#ifdef __cplusplus
extern "C" {
#endif
const char *nrul_version(void);
enum NrulStatus nrul_carrier_init(struct NrulCarrier *carrier, size_t size);
enum NrulStatus nrul_prach_init(struct NrulPrach *prach, size_t size);
enum NrulStatus nrul_pucch_init(struct NrulPucch *pucch, size_t size);
enum NrulStatus nrul_pusch_init(struct NrulPusch *pusch, size_t size);
enum NrulStatus nrul_pusch_tbs(const struct NrulPusch *pusch, uint32_t *tbs);
enum NrulStatus nrul_srs_init(struct NrulSrs *srs, size_t size);
const char *nrul_last_error(void);
enum NrulStatus nrul_tuning_init(struct NrulTuning *tuning, size_t size);
enum NrulStatus nrul_tx_new(const struct NrulCarrier *carrier, uint32_t ports, struct NrulTx **tx);
void nrul_tx_free(struct NrulTx *tx);
enum NrulStatus nrul_tx_layout(struct NrulTx *tx, uint32_t *rate_hz, size_t *max_samples);
enum NrulStatus nrul_tx_begin(struct NrulTx *tx, uint64_t slot);
enum NrulStatus nrul_tx_add_pusch(struct NrulTx *tx, const struct NrulPusch *pusch);
enum NrulStatus nrul_tx_add_pucch(struct NrulTx *tx, const struct NrulPucch *pucch);
enum NrulStatus nrul_tx_add_srs(struct NrulTx *tx, const struct NrulSrs *srs);
enum NrulStatus nrul_tx_add_prach(struct NrulTx *tx, const struct NrulPrach *prach);
enum NrulStatus nrul_tx_grid(struct NrulTx *tx, uint32_t port, float *iq, size_t capacity);
enum NrulStatus nrul_tx_samples_f32(struct NrulTx *tx,
                                    uint32_t port,
                                    const struct NrulTuning *tuning,
                                    float *iq,
                                    size_t capacity,
                                    size_t *count);
enum NrulStatus nrul_tx_samples_i16(struct NrulTx *tx,
                                    uint32_t port,
                                    const struct NrulTuning *tuning,
                                    int16_t *iq,
                                    size_t capacity,
                                    size_t *count);
enum NrulStatus nrul_ue_settings_init(struct NrulUeSettings *settings, size_t size);
enum NrulStatus nrul_ue_new(const char *config,
                            const struct NrulUeSettings *settings,
                            const struct NrulHost *host,
                            struct NrulUe **ue);
void nrul_ue_free(struct NrulUe *ue);
enum NrulStatus nrul_ue_carrier(struct NrulUe *ue, uint32_t cell, uint32_t *rate_hz, uint64_t *frequency_hz);
enum NrulStatus nrul_ue_step(struct NrulUe *ue, uint64_t slot);
enum NrulStatus nrul_dci_init(struct NrulDci *dci, size_t size);
enum NrulStatus nrul_host_init(struct NrulHost *host, size_t size);
enum NrulStatus nrul_ue_dci(struct NrulUe *ue, const struct NrulDci *dci);
enum NrulStatus nrul_ue_sps(struct NrulUe *ue, uint64_t slot, uint32_t cell, uint32_t config, struct NrulBits ack);
enum NrulStatus nrul_ue_sr(struct NrulUe *ue, uint64_t slot, uint32_t id);
enum NrulStatus nrul_ue_csi(struct NrulUe *ue,
                            uint64_t slot,
                            uint32_t report,
                            struct NrulBits part1,
                            struct NrulBits part2);
enum NrulStatus nrul_ue_timing_advance(struct NrulUe *ue, uint32_t t_a, uint32_t absolute);
enum NrulStatus nrul_ue_random_access_response(struct NrulUe *ue, uint64_t slot, uint32_t grant, uint32_t tc_rnti);
enum NrulStatus nrul_ue_reconfigure(struct NrulUe *ue, uint64_t slot, const char *delta);
#ifdef __cplusplus
}
#endif
#endif
