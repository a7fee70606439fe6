// Puts nrul under the three calls by which srsRAN 4G's UE makes its NR uplink, with no change to its source. Link this
// file and libnrul into the program, with
//
//     -Wl,--wrap=srsran_ue_ul_nr_encode_pusch,--wrap=srsran_ue_ul_nr_encode_pucch,--wrap=srsran_prach_gen

#include <complex.h>

#include "srsran/phy/phch/csi.h"
#include "srsran/phy/phch/prach.h"
#include "srsran/phy/phch/ra_nr.h"
#include "srsran/phy/ue/ue_ul_nr.h"

#include "../adapter-kit/kit.h"

__typeof__(srsran_ue_ul_nr_encode_pusch) __real_srsran_ue_ul_nr_encode_pusch;
__typeof__(srsran_ue_ul_nr_encode_pucch) __real_srsran_ue_ul_nr_encode_pucch;
__typeof__(srsran_prach_gen) __real_srsran_prach_gen;

#define COUNT(array) (sizeof(array) / sizeof *(array))

// srsRAN resolves beta offsets to values, and nrul takes their indices in TS 38.213 Tables 9.3-1 and 9.3-2.
static const float HARQ_ACK_BETAS[] = {1, 2, 2.5, 3.125, 4, 5, 6.25, 8, 10, 12.625, 15.875, 20, 31, 50, 80, 126};
static const float CSI_BETAS[] = {1.125, 1.25, 1.375, 1.625, 1.75, 2,  2.25,   2.5,    2.875, 3.125,
                                  3.5,   4,    5,     6.25,  8,    10, 12.625, 15.875, 20};

// srsUE's radio expects each slot scaled to this peak.
static const float PEAK = 0.99f;

// Beyond the table if it is not there, which nrul then refuses.
static uint32_t index_of(float value, const float *table, size_t count) {
    uint32_t index = 0;
    while (index < count && table[index] != value) index++;
    return index;
}

static bool begin(const srsran_ue_ul_nr_t *ue, const srsran_slot_cfg_t *slot) {
    NrulCarrier carrier;
    nrul_carrier_init(&carrier, sizeof carrier);
    carrier.scs_khz = SRSRAN_SUBC_SPACING_NR(ue->carrier.scs) / 1000;
    carrier.prbs = ue->carrier.nof_prb;
    carrier.cell_id = ue->carrier.pci;
    carrier.fft_size = ue->ifft.cfg.symbol_sz;
    carrier.frequency_hz = (uint64_t)llround(ue->carrier.ul_center_frequency_hz);
    return kit_check(kit_use_carrier(&carrier, 1)) && kit_check(nrul_tx_begin(kit_tx, slot->idx));
}

static bool modulate(srsran_ue_ul_nr_t *ue) {
    NrulTuning tuning;
    nrul_tuning_init(&tuning, sizeof tuning);
    tuning.offset_hz = -ue->freq_offset_hz;
    cf_t *samples = ue->ifft.cfg.out_buffer;
    size_t count;
    if (!kit_check(nrul_tx_samples_f32(kit_tx, 0, &tuning, (float *)samples, ue->ifft.sf_sz, &count))) return false;

    float peak = cabsf(samples[srsran_vec_max_abs_ci(samples, count)]);
    if (peak > 0) srsran_vec_sc_prod_cfc(samples, PEAK / peak, samples, count);
    return true;
}

// `room` has SRSRAN_UCI_NR_MAX_NOF_BITS bytes. A report that cannot be packed gets a count that nrul refuses.
static NrulBits csi_part1(const srsran_uci_cfg_nr_t *uci, const srsran_uci_value_nr_t *value, uint8_t *room) {
    int count = srsran_csi_part1_pack(uci->csi, value->csi, uci->nof_csi, room, SRSRAN_UCI_NR_MAX_NOF_BITS);
    return (NrulBits){room, (size_t)count};
}

static void set_dmrs(NrulPusch *pusch, const srsran_sch_cfg_nr_t *cfg) {
    static const uint32_t ADDITIONAL[] = {[srsran_dmrs_sch_add_pos_0] = 0, [srsran_dmrs_sch_add_pos_1] = 1,
                                          [srsran_dmrs_sch_add_pos_2] = 2, [srsran_dmrs_sch_add_pos_3] = 3};
    const srsran_dmrs_sch_cfg_t *dmrs = &cfg->dmrs;
    pusch->dmrs_type = dmrs->type == srsran_dmrs_sch_type_1 ? 1 : 2;
    pusch->dmrs_length = dmrs->length == srsran_dmrs_sch_len_1 ? 1 : 2;
    pusch->dmrs_type_a_position = dmrs->typeA_pos == srsran_dmrs_sch_typeA_pos_2 ? 2 : 3;
    pusch->dmrs_additional_position = ADDITIONAL[dmrs->additional_pos];
    pusch->dmrs_cdm_groups_without_data = cfg->grant.nof_dmrs_cdm_groups_without_data;
    pusch->dmrs_n_scid = cfg->grant.n_scid;
    if (!cfg->grant.n_scid && dmrs->scrambling_id0_present) pusch->dmrs_n_id = dmrs->scrambling_id0;
    if (cfg->grant.n_scid && dmrs->scrambling_id1_present) pusch->dmrs_n_id = dmrs->scrambling_id1;
}

static bool send_pusch(srsran_ue_ul_nr_t *ue, const srsran_slot_cfg_t *slot, const srsran_sch_cfg_nr_t *cfg,
                       const srsran_pusch_data_nr_t *data) {
    const srsran_sch_grant_nr_t *grant = &cfg->grant;
    const srsran_sch_tb_t *block = &grant->tb[0];
    if (cfg->freq_hopping_enabled) return kit_refuse("PUSCH hopping: srsRAN's grant has no second hop");
    if (cfg->sch_cfg.limited_buffer_rm) return kit_refuse("limited-buffer rate matching: srsRAN's grant has no size");

    NrulPusch pusch;
    nrul_pusch_init(&pusch, sizeof pusch);
    pusch.rnti = grant->rnti;
    if (cfg->scrambling_id_present && SRSRAN_RNTI_ISUSER(grant->rnti)) pusch.n_id = cfg->scambling_id;
    pusch.prbs = ue->carrier.nof_prb;
    pusch.prb_mask = (const uint8_t *)grant->prb_idx;
    pusch.symbol = grant->S;
    pusch.symbols = grant->L;
    pusch.mapping_type_b = grant->mapping == srsran_sch_mapping_type_B;
    pusch.transform_precoding = cfg->enable_transform_precoder;
    pusch.layers = grant->nof_layers;
    pusch.qm = srsran_mod_bits_x_symbol(block->mod);
    pusch.code_rate_x2048 = (uint32_t)lround(block->R * 2048);
    pusch.tbs = (uint32_t)block->tbs;
    pusch.rv = (uint32_t)block->rv;
    pusch.data = data->payload[0];
    pusch.data_bytes = pusch.tbs / 8;
    set_dmrs(&pusch, cfg);

    uint8_t csi[SRSRAN_UCI_NR_MAX_NOF_BITS];
    if (cfg->uci.ack.count > 0 || cfg->uci.nof_csi > 0) {
        pusch.harq_ack = (NrulBits){data->uci.ack, cfg->uci.ack.count};
        pusch.csi1 = csi_part1(&cfg->uci, &data->uci, csi);
        pusch.beta_offset_harq_ack =
            index_of(cfg->uci.pusch.beta_harq_ack_offset, HARQ_ACK_BETAS, COUNT(HARQ_ACK_BETAS));
        pusch.beta_offset_csi1 = index_of(cfg->uci.pusch.beta_csi1_offset, CSI_BETAS, COUNT(CSI_BETAS));
        pusch.alpha_percent = (uint32_t)lroundf(cfg->uci.pusch.alpha * 100);
    }
    return begin(ue, slot) && kit_count(KIT_PUSCH, nrul_tx_add_pusch(kit_tx, &pusch)) && modulate(ue);
}

static bool send_pucch(srsran_ue_ul_nr_t *ue, const srsran_slot_cfg_t *slot, const srsran_pucch_nr_common_cfg_t *common,
                       const srsran_pucch_nr_resource_t *resource, const srsran_uci_data_nr_t *uci) {
    NrulPucch pucch;
    nrul_pucch_init(&pucch, sizeof pucch);
    pucch.format = resource->format;
    pucch.symbol = resource->start_symbol_idx;
    pucch.symbols = resource->nof_symbols;
    pucch.prb = resource->starting_prb;
    if (pucch.format == 2 || pucch.format == 3) pucch.prbs = resource->nof_prb;
    if (resource->intra_slot_hopping) pucch.second_hop_prb = resource->second_hop_prb;
    if (common->hopping_id_present) pucch.hopping_id = common->hopping_id;
    pucch.group_hopping = common->group_hopping == SRSRAN_PUCCH_NR_GROUP_HOPPING_ENABLE;
    pucch.sequence_hopping = common->group_hopping == SRSRAN_PUCCH_NR_GROUP_HOPPING_DISABLE;
    pucch.initial_cyclic_shift = resource->initial_cyclic_shift;
    pucch.occ_index = pucch.format == 1 ? resource->time_domain_occ : resource->occ_index;
    if (pucch.format == 4) pucch.occ_length = resource->occ_lenth;
    pucch.additional_dmrs = resource->additional_dmrs;
    pucch.pi2_bpsk = resource->enable_pi_bpsk;
    pucch.rnti = uci->cfg.pucch.rnti;
    if (common->scrambling_id_present) pucch.n_id = pucch.dmrs_n_id = common->scambling_id;

    // Formats 0 and 1 say only whether the SR is positive; the others number it, highest bit first.
    uint8_t sr[4] = {uci->value.sr > 0}, csi[SRSRAN_UCI_NR_MAX_NOF_BITS];
    if (uci->cfg.o_sr > COUNT(sr)) return kit_refuse("more than 4 SR bits");
    pucch.sr = (NrulBits){sr, pucch.format < 2 ? uci->cfg.o_sr > 0 : uci->cfg.o_sr};
    for (size_t n = 0; pucch.format >= 2 && n < pucch.sr.count; n++) {
        sr[n] = uci->value.sr >> (pucch.sr.count - 1 - n) & 1;
    }
    pucch.harq_ack = (NrulBits){uci->value.ack, uci->cfg.ack.count};
    pucch.csi1 = csi_part1(&uci->cfg, &uci->value, csi);
    return begin(ue, slot) && kit_count(KIT_PUCCH, nrul_tx_add_pucch(kit_tx, &pucch)) && modulate(ue);
}

// srsUE lays its PRACH out on the LTE carrier of the same sample rate and centre, and counts `prb` on that one.
static bool send_prach(const srsran_prach_t *config, uint32_t preamble, uint32_t prb, cf_t *samples) {
    if (config->f != 0) return kit_refuse("a PRACH configuration index above 15, which srsUE reads as one of LTE");

    NrulCarrier carrier;
    nrul_carrier_init(&carrier, sizeof carrier);
    carrier.scs_khz = 15;
    carrier.prbs = (uint32_t)srsran_nof_prb(config->N_ifft_ul);
    carrier.fft_size = config->N_ifft_ul;
    if (!kit_check(kit_use_carrier(&carrier, 1)) || !kit_check(nrul_tx_begin(kit_tx, 0))) return false;

    NrulPrach prach;
    nrul_prach_init(&prach, sizeof prach);
    prach.root_sequence_index = config->rsi;
    prach.n_cs = config->N_cs;
    prach.restricted_set = config->hs;
    prach.preamble = preamble;
    prach.prb = prb;
    if (!kit_count(KIT_PRACH, nrul_tx_add_prach(kit_tx, &prach))) return false;

    // The caller has room for the preamble, which is shorter than its slot.
    cf_t slot[SRSRAN_SF_LEN(config->N_ifft_ul)];
    size_t count;
    if (!kit_check(nrul_tx_samples_f32(kit_tx, 0, NULL, (float *)slot, COUNT(slot), &count))) return false;
    srsran_vec_cf_copy(samples, slot, config->N_cp + config->N_seq);
    return true;
}

// srsUE kills itself if it has not stopped 5 s after Ctrl-C, as when no core network answers its detach. It then calls
// only the handlers given to this C++ function, which a program with its PHY alone lacks.
__attribute__((weak)) int add_emergency_cleanup_handler(void (*handler)(void *), void *data) __asm__(
    "_Z29add_emergency_cleanup_handlerPFvPvES_");

static void report_before_kill(void *unused) {
    (void)unused;
    kit_report();
}

__attribute__((constructor)) static void register_report(void) {
    if (add_emergency_cleanup_handler) add_emergency_cleanup_handler(report_before_kill, NULL);
}

// One wrapped call. With NRUL_COMPARE=1, srsRAN's PHY makes the samples first, and then nrul, whose samples are sent.
typedef struct {
    KitChannel channel;
    cf_t *samples;
    uint32_t count;
    double start_us;
    double stack_us;
    cf_t *theirs;
} Call;

static Call start_call(KitChannel channel, cf_t *samples, uint32_t count) {
    return (Call){.channel = channel, .samples = samples, .count = count, .start_us = kit_compares ? kit_now_us() : 0};
}

// Takes what srsRAN's own function returned.
static void keep_theirs(Call *call, int status) {
    call->stack_us = kit_now_us() - call->start_us;
    if (status == SRSRAN_SUCCESS) call->theirs = srsran_vec_cf_malloc(call->count);
    if (call->theirs) srsran_vec_cf_copy(call->theirs, call->samples, call->count);
    call->start_us = kit_now_us();
}

static int finish_call(Call *call, bool sent) {
    // srsUE transmits its buffer even after an error.
    if (!sent) srsran_vec_cf_zero(call->samples, call->count);

    if (call->theirs) {
        double nrul_us = kit_now_us() - call->start_us;
        KitMatch match = {0};
        for (uint32_t n = 0; n < call->count; n++) {
            cf_t theirs = call->theirs[n];
            cf_t ours = call->samples[n];
            kit_match(&match, crealf(theirs), cimagf(theirs), crealf(ours), cimagf(ours));
        }
        kit_record(call->channel, call->stack_us, nrul_us, &match);
        free(call->theirs);
    }
    return sent ? SRSRAN_SUCCESS : SRSRAN_ERROR;
}

int __wrap_srsran_ue_ul_nr_encode_pusch(srsran_ue_ul_nr_t *ue, const srsran_slot_cfg_t *slot,
                                        const srsran_sch_cfg_nr_t *cfg, const srsran_pusch_data_nr_t *data) {
    Call call = start_call(KIT_PUSCH, ue->ifft.cfg.out_buffer, ue->ifft.sf_sz);
    if (kit_compares) keep_theirs(&call, __real_srsran_ue_ul_nr_encode_pusch(ue, slot, cfg, data));
    return finish_call(&call, send_pusch(ue, slot, cfg, data));
}

int __wrap_srsran_ue_ul_nr_encode_pucch(srsran_ue_ul_nr_t *ue, const srsran_slot_cfg_t *slot,
                                        const srsran_pucch_nr_common_cfg_t *common,
                                        const srsran_pucch_nr_resource_t *resource, const srsran_uci_data_nr_t *uci) {
    Call call = start_call(KIT_PUCCH, ue->ifft.cfg.out_buffer, ue->ifft.sf_sz);
    if (kit_compares) keep_theirs(&call, __real_srsran_ue_ul_nr_encode_pucch(ue, slot, common, resource, uci));
    return finish_call(&call, send_pucch(ue, slot, common, resource, uci));
}

int __wrap_srsran_prach_gen(srsran_prach_t *config, uint32_t preamble, uint32_t prb, cf_t *samples) {
    // srsUE's LTE PHY makes the same call.
    if (!config->is_nr) return __real_srsran_prach_gen(config, preamble, prb, samples);

    Call call = start_call(KIT_PRACH, samples, config->N_cp + config->N_seq);
    if (kit_compares) keep_theirs(&call, __real_srsran_prach_gen(config, preamble, prb, samples));
    return finish_call(&call, send_prach(config, preamble, prb, samples));
}
