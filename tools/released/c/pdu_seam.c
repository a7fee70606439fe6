#include <nrul.h>
#include <stdio.h>
#include <stdlib.h>
static void check(NrulStatus status) {
    if (status != NRUL_STATUS_OK) {
        fprintf(stderr, "nrul: %s\n", nrul_last_error());
        exit(1);
    }
}
int main(void) {
    NrulCarrier carrier;
    check(nrul_carrier_init(&carrier, sizeof carrier));
    carrier.scs_khz = 30;
    carrier.prbs = 51;
    carrier.cell_id = 1;
    carrier.frequency_hz = 3489420000;
    NrulTx *tx;
    uint32_t rate_hz;
    size_t capacity;
    check(nrul_tx_new(&carrier, 1, &tx));
    check(nrul_tx_layout(tx, &rate_hz, &capacity));
    const uint8_t acks[] = {1, 0, 1};
    NrulPusch pusch;
    uint32_t tbs;
    check(nrul_pusch_init(&pusch, sizeof pusch));
    pusch.rnti = 0x4601;
    pusch.prb = 4;
    pusch.prbs = 20;
    pusch.mcs = 9;
    pusch.harq_ack = (NrulBits){acks, 3};
    check(nrul_pusch_tbs(&pusch, &tbs));
    uint8_t *block = calloc(tbs / 8, 1);
    int16_t *iq = malloc(capacity * 2 * sizeof *iq);
    if (!block || !iq) return 1;
    pusch.data = block;
    pusch.data_bytes = tbs / 8;
    NrulTuning tuning;
    size_t count;
    check(nrul_tuning_init(&tuning, sizeof tuning));
    tuning.gain = 0.2f;
    check(nrul_tx_begin(tx, 7));
    check(nrul_tx_add_pusch(tx, &pusch));
    check(nrul_tx_samples_i16(tx, 0, &tuning, iq, capacity, &count));
    double power = 0;
    for (size_t n = 0; n < 2 * count; n++) power += iq[n] / 32767.0 * iq[n] / 32767.0 / count;
    printf("nrul %s: %u bits in %zu samples at %u Hz, power %.4f\n", nrul_version(), tbs, count, rate_hz, power);
    pusch.mcs = 29;
    NrulStatus refusal = nrul_tx_add_pusch(tx, &pusch);
    printf("refused: %s\n", nrul_last_error());
    free(iq);
    free(block);
    nrul_tx_free(tx);
    return power > 0.009 && power < 0.01 && refusal == NRUL_STATUS_INVALID ? 0 : 1;
}
