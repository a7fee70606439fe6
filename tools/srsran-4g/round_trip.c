// Sends seeded PUSCHs, PUCCHs and preambles through the adapter, and has srsRAN 4G's own gNB receiver decode them.
// Each is also made by srsRAN, and the two compared, since a good CRC can hide a wrong mapping. Exits 0 if all agree.

#include <complex.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "srsran/phy/gnb/gnb_ul.h"
#include "srsran/phy/phch/prach.h"
#include "srsran/phy/phch/ra_nr.h"
#include "srsran/phy/phch/ra_ul_nr.h"
#include "srsran/phy/ue/ue_ul_nr.h"

__typeof__(srsran_ue_ul_nr_encode_pusch) __real_srsran_ue_ul_nr_encode_pusch;
__typeof__(srsran_ue_ul_nr_encode_pucch) __real_srsran_ue_ul_nr_encode_pucch;
__typeof__(srsran_prach_gen) __real_srsran_prach_gen;

enum { PRBS = 52, LTE_PRBS = 50, TRIALS = 500, RNTI = 0x4601, MAX_SAMPLES = 30720, MAX_BLOCK_BYTES = 1 << 14 };
enum { MAX_DETECTIONS = 165 };
// Of a peak of 1. srsRAN's DM-RS is 3 dB up where nrul's is the root of 2.
static const float TOLERANCE = 0.005f;

typedef struct {
    const char *name;
    int sent, decoded, same;
} Score;

static srsran_carrier_nr_t carrier = SRSRAN_DEFAULT_CARRIER_NR;
static srsran_ue_ul_nr_t ue;
static srsran_gnb_ul_t gnb;
static srsran_prach_t prach;
static srsran_softbuffer_tx_t tx_buffer;
static srsran_softbuffer_rx_t rx_buffer;
static _Alignas(64) cf_t air[MAX_SAMPLES], theirs[MAX_SAMPLES];

static uint32_t draw(uint32_t low, uint32_t high) { return low + (uint32_t)lrand48() % (high - low + 1); }

static void need(int status, const char *what) {
    if (status < SRSRAN_SUCCESS) {
        fprintf(stderr, "failed: %s\n", what);
        exit(2);
    }
}

static void keep_theirs(void) {
    memcpy(theirs, air, sizeof air);
    memset(air, 0, sizeof air);
}

// Compares the slots, and hands ours to the receiver with a little noise.
static void receive(Score *score) {
    float worst = 0;
    for (uint32_t n = 0; n < ue.ifft.sf_sz; n++) {
        worst = fmaxf(worst, cabsf(air[n] - theirs[n]));
        air[n] += (float)(drand48() - 0.5) * 1e-3f + (float)(drand48() - 0.5) * 1e-3f * I;
    }
    score->sent++;
    score->same += worst < TOLERANCE;
    need(srsran_gnb_ul_fft(&gnb), "the gNB's FFT");
}

static void draw_uci(srsran_uci_cfg_nr_t *cfg, srsran_uci_value_nr_t *value, uint32_t acks, bool with_csi) {
    cfg->ack.count = acks;
    for (uint32_t n = 0; n < acks; n++) value->ack[n] = draw(0, 1);
    cfg->nof_csi = with_csi;
    cfg->csi[0] = (srsran_csi_report_cfg_t){.nof_ports = 1, .K_csi_rs = 1};
    cfg->csi[0].cfg.quantity = SRSRAN_CSI_REPORT_QUANTITY_CRI_RI_PMI_CQI;
    cfg->csi[0].cfg.freq_cfg = SRSRAN_CSI_REPORT_FREQ_WIDEBAND;
    value->csi[0].wideband_cri_ri_pmi_cqi.cqi = with_csi ? draw(0, 15) : 0;
}

static bool is_same_uci(const srsran_uci_cfg_nr_t *cfg, const srsran_uci_value_nr_t *sent, const srsran_uci_value_nr_t *heard) {
    return memcmp(sent->ack, heard->ack, cfg->ack.count) == 0 &&
           sent->csi[0].wideband_cri_ri_pmi_cqi.cqi == heard->csi[0].wideband_cri_ri_pmi_cqi.cqi;
}

static void try_pusch(Score *score, uint32_t acks, bool with_csi) {
    static uint8_t sent[MAX_BLOCK_BYTES], heard[MAX_BLOCK_BYTES];
    srsran_slot_cfg_t slot = {draw(0, 10239)};
    srsran_sch_cfg_nr_t cfg = {0};
    srsran_sch_grant_nr_t *grant = &cfg.grant;
    *grant = (srsran_sch_grant_nr_t){.rnti = RNTI, .rnti_type = srsran_rnti_type_c, .L = draw(10, 14), .nof_layers = 1,
                                     .nof_prb = draw(6, PRBS), .nof_dmrs_cdm_groups_without_data = 2,
                                     .beta_dmrs = 1.4125f, .dci_format = srsran_dci_format_nr_0_0};
    memset(grant->prb_idx + draw(0, PRBS - grant->nof_prb), true, grant->nof_prb);
    cfg.dmrs.additional_pos = draw(0, 3);
    // On 10 and 11 symbols srsRAN has the columns pos1 and pos2 of TS 38.211 Table 6.4.1.1.3-3 the wrong way round.
    if (grant->L < 12) cfg.dmrs.additional_pos = draw(0, 1) ? srsran_dmrs_sch_add_pos_0 : srsran_dmrs_sch_add_pos_3;
    need(srsran_ra_nr_fill_tb(&cfg, grant, draw(0, 24), &grant->tb[0]), "the transport block size");

    srsran_pusch_data_nr_t data = {.payload = {sent}};
    srsran_uci_cfg_nr_t uci = {0};
    srsran_sch_hl_cfg_nr_t high = {.scaling = 1};
    high.beta_offsets = (srsran_beta_offsets_t){draw(3, 9), draw(3, 6), draw(3, 4), draw(6, 13), 10, 13, 10, 0, 0, 0};
    draw_uci(&uci, &data.uci, acks, with_csi);
    need(srsran_ra_ul_set_grant_uci_nr(&carrier, &high, &uci, &cfg), "the UCI sizes");
    size_t bytes = (size_t)grant->tb[0].tbs / 8;
    for (size_t n = 0; n < bytes; n++) sent[n] = draw(0, 255);

    grant->tb[0].softbuffer.tx = &tx_buffer;
    need(__real_srsran_ue_ul_nr_encode_pusch(&ue, &slot, &cfg, &data), "srsRAN's PUSCH");
    keep_theirs();
    need(srsran_ue_ul_nr_encode_pusch(&ue, &slot, &cfg, &data), "nrul's PUSCH");
    receive(score);

    srsran_pusch_res_nr_t result = {.tb = {{.payload = heard}}};
    srsran_softbuffer_rx_reset(&rx_buffer);
    grant->tb[0].softbuffer.rx = &rx_buffer;
    need(srsran_gnb_ul_get_pusch(&gnb, &slot, &cfg, grant, &result), "the gNB's PUSCH");
    score->decoded += result.tb[0].crc && memcmp(sent, heard, bytes) == 0 && is_same_uci(&uci, &data.uci, &result.uci);
}

static void try_pucch(Score *score, srsran_pucch_nr_format_t format) {
    srsran_slot_cfg_t slot = {draw(0, 10239)};
    srsran_pucch_nr_common_cfg_t common = {0};
    srsran_pucch_nr_resource_t resource = {.format = format, .starting_prb = draw(0, PRBS - 8), .max_code_rate = 4};
    srsran_uci_data_nr_t uci = {.cfg.pucch.rnti = RNTI};
    if (format == SRSRAN_PUCCH_NR_FORMAT_1) {
        resource.nof_symbols = draw(4, 14);
        resource.initial_cyclic_shift = draw(0, 11);
        draw_uci(&uci.cfg, &uci.value, draw(1, 2), false);
    } else {
        resource.nof_symbols = 2;
        resource.nof_prb = draw(3, 8);
        draw_uci(&uci.cfg, &uci.value, draw(3, 20), draw(0, 1));
    }
    resource.start_symbol_idx = draw(0, 14 - resource.nof_symbols);

    need(__real_srsran_ue_ul_nr_encode_pucch(&ue, &slot, &common, &resource, &uci), "srsRAN's PUCCH");
    keep_theirs();
    need(srsran_ue_ul_nr_encode_pucch(&ue, &slot, &common, &resource, &uci), "nrul's PUCCH");
    receive(score);

    srsran_uci_value_nr_t heard = {0};
    srsran_csi_trs_measurements_t measured;
    need(srsran_gnb_ul_get_pucch(&gnb, &slot, &common, &resource, &uci.cfg, &heard, &measured), "the gNB's PUCCH");
    score->decoded += heard.valid && is_same_uci(&uci.cfg, &uci.value, &heard);
}

static void try_prach(Score *score) {
    srsran_prach_cfg_t cfg = {.is_nr = true, .root_seq_idx = draw(0, 837), .zero_corr_zone = draw(1, 15)};
    need(srsran_prach_set_cfg(&prach, &cfg, LTE_PRBS), "the PRACH's configuration");
    uint32_t preamble = draw(0, 63);
    uint32_t prb = draw(0, LTE_PRBS - 6);

    memset(air, 0, sizeof air);
    need(__real_srsran_prach_gen(&prach, preamble, prb, air), "srsRAN's preamble");
    keep_theirs();
    need(srsran_prach_gen(&prach, preamble, prb, air), "nrul's preamble");
    receive(score);

    uint32_t heard[MAX_DETECTIONS];
    uint32_t count = 0;
    need(srsran_prach_detect(&prach, prb, air + prach.N_cp, prach.N_seq, heard, &count), "the gNB's PRACH");
    score->decoded += count == 1 && heard[0] == preamble;
}

int main(void) {
    const srsran_pusch_nr_args_t pusch = {.max_layers = 1, .max_prb = PRBS, .sch.max_nof_iter = 20};
    need(srsran_ue_ul_nr_init(&ue, air, &(srsran_ue_ul_nr_args_t){.pusch = pusch, .nof_max_prb = PRBS}), "the UE");
    need(srsran_gnb_ul_init(&gnb, air, &(srsran_gnb_ul_args_t){.pusch = pusch, .nof_max_prb = PRBS}), "the gNB");
    need(srsran_ue_ul_nr_set_carrier(&ue, &carrier) | srsran_gnb_ul_set_carrier(&gnb, &carrier), "the carrier");
    need(srsran_softbuffer_tx_init_guru(&tx_buffer, SRSRAN_SCH_NR_MAX_NOF_CB_LDPC, SRSRAN_LDPC_MAX_LEN_ENCODED_CB) |
             srsran_softbuffer_rx_init_guru(&rx_buffer, SRSRAN_SCH_NR_MAX_NOF_CB_LDPC, SRSRAN_LDPC_MAX_LEN_ENCODED_CB),
         "the soft buffers");
    need(srsran_prach_init(&prach, srsran_symbol_sz(LTE_PRBS)), "the PRACH");
    srand48(1);

    Score scores[] = {{.name = "PUSCH"}, {.name = "PUSCH, 1-2 HARQ-ACK bits"}, {.name = "PUSCH, 3-20 HARQ-ACK bits"},
                      {.name = "PUSCH, HARQ-ACK and CSI"}, {.name = "PUSCH, CSI alone"}, {.name = "PUCCH format 1"},
                      {.name = "PUCCH format 2"}, {.name = "PRACH format 0"}};
    for (int trial = 0; trial < TRIALS; trial++) {
        try_pusch(&scores[0], 0, false);
        try_pusch(&scores[1], draw(1, 2), false);
        try_pusch(&scores[2], draw(3, 20), false);
        try_pusch(&scores[3], draw(1, 20), true);
        try_pusch(&scores[4], 0, true);
        try_pucch(&scores[5], SRSRAN_PUCCH_NR_FORMAT_1);
        try_pucch(&scores[6], SRSRAN_PUCCH_NR_FORMAT_2);
    }
    for (int trial = 0; trial < TRIALS; trial++) try_prach(&scores[7]);

    bool agree = true;
    printf("%-26s %5s %8s %13s\n", "", "sent", "decoded", "same samples");
    for (const Score *score = scores; score < scores + sizeof scores / sizeof *scores; score++) {
        printf("%-26s %5d %8d %13d\n", score->name, score->sent, score->decoded, score->same);
        agree &= score->decoded == score->sent && score->same == score->sent;
    }
    return !agree;
}
