// The fixture's two streams, with the habits of SoapyUHD or of SoapyLMS7. The caller holds the device's lock.
#pragma once

#include <SoapySDR/Constants.h>
#include <SoapySDR/Errors.h>

#include <chrono>
#include <optional>
#include <utility>

#include "air.hpp"

class Streams {
public:
    explicit Streams(const Options &options) : options(options), air(options), counter_zero(options.lime ? 0 : -987654321) {}

    Ticks mtu() const { return options.lime ? 4 * LIME_PACKET : UHD_PACKET; }

    void set_rate(double reported_rate) { rate = reported_rate * options.rate_factor; }

    void activate_rx(double frequency, std::optional<long long> start_ns) {
        if (!started) started = std::chrono::steady_clock::now();
        // Restarting takes a while.
        read_to = now() + (read_to > 0 ? seconds(0.002) : 0);
        if (options.lime) counter_zero = read_to;
        if (start_ns) read_to = std::max(read_to, from_ns(*start_ns));
        if (options.downlink_frequency > 0) air.tune(read_to, (options.downlink_frequency - frequency) / rate);
        receiving = true;
        stalled = false;
    }

    void deactivate_rx() { receiving = false; }

    // UHD asks the device; a Lime knows only the latest timestamp received.
    long long hardware_ns() const { return to_ns(options.lime ? read_to : now()); }

    // Returns 0 if the samples are not there yet.
    int read(void *const *buffers, const std::vector<size_t> &channels, Ticks len, long long &time_ns) {
        if (is_due(options.stall_at, stall_done)) stalled = true;
        if (!receiving || stalled || (options.dead_at >= 0 && read_to >= seconds(options.dead_at))) return 0;
        if (is_due(options.overflow_at, overflow_done) || now() - read_to > seconds(FIFO_SECONDS)) {
            read_to = std::max(now(), read_to + seconds(0.001));
            // A Lime shows this only in its timestamps.
            if (!options.lime) return SOAPY_SDR_OVERFLOW;
        }
        len = std::min(len, mtu());
        if ((options.speed > 0 && now() < read_to + len) || !air.has_downlink(read_to + len)) return 0;
        for (size_t index = 0; index < channels.size(); ++index) {
            air.receive(read_to, channels[index], static_cast<Sample *>(buffers[index]), len);
        }
        time_ns = to_ns(read_to);
        read_to += len;
        return int(len);
    }

    int write(const void *const *buffers, const std::vector<size_t> &channels, Ticks len, int flags, long long time_ns) {
        const bool stamped = flags & SOAPY_SDR_HAS_TIME;
        if (options.lime && stamped && time_ns <= 0) return SOAPY_SDR_TIME_ERROR;
        notice_underflow();
        const Ticks taken = options.write_limit > 0 ? std::min(len, options.write_limit) : len;
        const bool ends = (flags & SOAPY_SDR_END_BURST) && taken == len;
        // Without a stamp UHD carries on with its burst, and a Lime sends at once.
        Ticks time = stamped ? from_ns(time_ns) : in_burst && !options.lime ? sent_to : now();
        if (!in_burst) begin_burst(time);
        for (Ticks n = 0; n < taken; ++n, ++time) {
            // A packet has one stamp, that of its first sample.
            if (filling.size() == 0) filling.start = time;
            for (auto &channel : filling.channels) channel.emplace_back();
            for (size_t index = 0; index < channels.size(); ++index) {
                filling.channels[channels[index]].back() = static_cast<const Sample *>(buffers[index])[n];
            }
            if (filling.size() == (options.lime ? LIME_PACKET : UHD_PACKET)) send_packet();
        }
        // A Lime holds a short packet back until the burst ends, and then pads it.
        if (options.lime && ends && filling.size() > 0) {
            for (auto &channel : filling.channels) channel.resize(LIME_PACKET);
        }
        if (filling.size() > 0 && (ends || !options.lime)) send_packet();
        if (ends && !options.lime) report(0, sent_to);
        in_burst = !ends;
        return int(taken);
    }

    // For the peer: what has left the antenna since the last call. A packet that comes after this is late for it.
    std::vector<Sample> uplink(double frequency) {
        const bool is_tuned = options.uplink_frequency == 0 || std::abs(frequency - options.uplink_frequency) < 1;
        return air.uplink(now(), is_tuned);
    }

    void add_downlink(const Sample *samples, size_t len) { air.add_downlink(samples, len); }

    // 0 is UHD's word that a burst has left. A Lime gives one code for all that happened since the last poll, and here
    // no time.
    int status(int &flags, long long &time_ns) {
        notice_underflow();
        if (options.lime && !in_burst && now() >= std::max(sent_to, rest_reported) + seconds(FIFO_SECONDS)) {
            // A Lime takes its rest for an underflow.
            rest_reported = now();
            report(SOAPY_SDR_UNDERFLOW, now());
        }
        if (reports.empty()) return SOAPY_SDR_TIMEOUT;
        const auto [code, time] = reports.front();
        flags = (code == 0 ? SOAPY_SDR_END_BURST : 0) | (options.lime ? 0 : SOAPY_SDR_HAS_TIME);
        time_ns = to_ns(time);
        reports.erase(reports.begin(), options.lime ? reports.end() : reports.begin() + 1);
        return code;
    }

private:
    static constexpr Ticks LIME_PACKET = 1020;
    static constexpr Ticks UHD_PACKET = 2040;
    static constexpr double FIFO_SECONDS = 0.1;
    static constexpr double SWITCH_SECONDS = 10e-6;
    static constexpr size_t MAX_REPORTS = 1000;

    Ticks seconds(double count) const { return std::llround(count * rate); }
    long long to_ns(Ticks time) const { return std::llround((time - counter_zero) * 1e9L / rate); }
    Ticks from_ns(long long ns) const { return std::llround(ns * 1e-9L * rate) + counter_zero; }

    Ticks now() const {
        if (options.speed == 0 || !started) return read_to;
        return seconds(options.speed * std::chrono::duration<double>(std::chrono::steady_clock::now() - *started).count());
    }

    bool is_due(double at, bool &done) const {
        if (done || at < 0 || read_to < seconds(at)) return false;
        return done = true;
    }

    void report(int code, Ticks time) {
        if (reports.size() < MAX_REPORTS) reports.emplace_back(code, time);
    }

    void begin_burst(Ticks time) {
        ++bursts;
        delayed = options.late_every > 0 && bursts % options.late_every == 0;
        if (options.underflow_every > 0 && bursts % options.underflow_every == 0) report(SOAPY_SDR_UNDERFLOW, time);
    }

    void notice_underflow() {
        if (in_burst && on_air && now() > sent_to) {
            report(SOAPY_SDR_UNDERFLOW, sent_to);
            on_air = false;
        }
        on_air = on_air && in_burst;
    }

    void send_packet() {
        Packet packet = std::exchange(filling, {});
        if (std::exchange(delayed, false) || packet.start < std::max(now(), sent_to)) {
            return report(SOAPY_SDR_TIME_ERROR, std::max(packet.start, now()));
        }
        // A B210 loses what it is given while its TX path switches on.
        const Ticks lost = options.lime || packet.start == sent_to ? 0 : std::min(seconds(SWITCH_SECONDS), packet.size());
        for (auto &channel : packet.channels) std::fill_n(channel.begin(), lost, Sample());
        sent_to = packet.end();
        on_air = true;
        air.radiate(std::move(packet));
    }

    const Options &options;
    Air air;
    double rate = 1;
    std::optional<std::chrono::steady_clock::time_point> started;
    // When the counter behind the timestamps read zero.
    Ticks counter_zero;

    Ticks read_to = 0;
    bool receiving = false, stalled = false, stall_done = false, overflow_done = false;

    Packet filling;
    Ticks sent_to = 0, rest_reported = 0;
    long long bursts = 0;
    bool in_burst = false, on_air = false, delayed = false;
    std::deque<std::pair<int, Ticks>> reports;
};
