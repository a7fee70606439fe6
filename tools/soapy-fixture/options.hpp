// The device arguments of the fixture.
#pragma once

#include <SoapySDR/Types.hpp>
#include <stdexcept>
#include <string>

struct Options {
    // behaviour=uhd|lime: whose habits the streams have.
    bool lime = false;
    // Device seconds in a second of the host. At 0 the clock moves only as samples are read.
    double speed = 1;
    // Rates are this over a whole number. At 0 any rate is taken.
    double master_clock_rate = 0;
    // Frequencies are cut down to a multiple of this.
    double frequency_step = 0;
    // The samples and timestamps run at this multiple of the rate that the device reports.
    double rate_factor = 1;

    // What is sent on each channel comes back on the same, so many samples later and scaled by this.
    long long loop_delay = 0;
    double loop_gain = 0.5;
    // A ci16_le file that is received once, by a sample clock that is fast by this much.
    std::string downlink;
    double drift_ppm = 0;
    // Its interleaved channels. With one, both RX channels receive it.
    long long downlink_channels = 1;
    // A Unix socket whose peer sends the downlink in place of a file, and gets the uplink. peer.hpp has the protocol.
    std::string peer;
    // If given, the peer hears nothing unless TX is tuned to it.
    double uplink_frequency = 0;
    // The downlink's centre. If given, it is heard off the centre when RX is tuned within half the rate of it, and
    // not otherwise.
    double downlink_frequency = 0;
    // A text file that gets a line for each unbroken stretch on the air: its first sample, counted as the downlink's.
    std::string bursts;

    // Faults, in device seconds: 1 ms of samples is lost; nothing comes until the stream is restarted; nothing comes.
    double overflow_at = -1;
    double stall_at = -1;
    double dead_at = -1;
    // Every n-th burst arrives late, or runs dry.
    long long late_every = 0;
    long long underflow_every = 0;
    // A write takes no more samples than this.
    long long write_limit = 0;

    explicit Options(const SoapySDR::Kwargs &args) {
        for (const auto &[key, value] : args) {
            if (key == "behaviour" && (value == "uhd" || value == "lime")) lime = value == "lime";
            else if (key == "speed") speed = std::stod(value);
            else if (key == "master_clock_rate") master_clock_rate = std::stod(value);
            else if (key == "frequency_step") frequency_step = std::stod(value);
            else if (key == "rate_factor") rate_factor = std::stod(value);
            else if (key == "loop_delay") loop_delay = std::stoll(value);
            else if (key == "loop_gain") loop_gain = std::stod(value);
            else if (key == "downlink") downlink = value;
            else if (key == "downlink_channels" && (value == "1" || value == "2")) downlink_channels = std::stoll(value);
            else if (key == "downlink_frequency") downlink_frequency = std::stod(value);
            else if (key == "peer") peer = value;
            else if (key == "uplink_frequency") uplink_frequency = std::stod(value);
            else if (key == "bursts") bursts = value;
            else if (key == "drift_ppm") drift_ppm = std::stod(value);
            else if (key == "overflow_at") overflow_at = std::stod(value);
            else if (key == "stall_at") stall_at = std::stod(value);
            else if (key == "dead_at") dead_at = std::stod(value);
            else if (key == "late_every") late_every = std::stoll(value);
            else if (key == "underflow_every") underflow_every = std::stoll(value);
            else if (key == "write_limit") write_limit = std::stoll(value);
            else if (key != "driver" && key != "serial") throw std::invalid_argument("unknown: " + key + "=" + value);
        }
        if (!peer.empty() && (speed <= 0 || drift_ppm != 0 || !downlink.empty())) {
            throw std::invalid_argument("a peer needs a clock that runs, without drift_ppm or downlink");
        }
    }
};
