// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/nfdm/model.h>

#include "detect/channel_model.h"
#include "modulation/scheme.h"
#include "modulation/shaper.h"
#include "support/files.h"
#include "support/json.h"
#include "support/require.h"

namespace gr::nfdm {
namespace {

//! A modulation that went through another program's JSON may have lost its last digits.
bool same_numbers(const json& a, const json& b)
{
    const auto value_of = [](const json& x) -> std::optional<cdouble> {
        if (x.is_array() && x.size() == 2 && x[0].is_number() && x[1].is_number()) {
            return cdouble(x[0].get<double>(), x[1].get<double>());
        }
        return x.is_number() ? std::optional(x.get<double>()) : std::nullopt;
    };
    if (const auto x = value_of(a), y = value_of(b); x && y) {
        return std::abs(*x - *y) <= 1e-9 * std::abs(*x);
    }
    return a.is_structured()
               ? std::equal(a.begin(), a.end(), b.begin(), b.end(), same_numbers)
               : a == b;
}

std::map<std::string, double> read_by_rule(const json& document, const std::string& key)
{
    const json& values = member(document, key);
    if (!values.is_object()) {
        refuse("{} must be an object", key);
    }
    std::map<std::string, double> read;
    for (const auto& item : values.items()) {
        read[item.key()] = require_range(
            ("a value of " + key).c_str(), real_member(values, item.key()), 1e-12, 1e6);
    }
    return read;
}

training_summary read_summary(const json& document)
{
    training_summary read{ static_cast<std::uint64_t>(require_range(
                               "pulses", integer_member(document, "pulses"), 0, 1e15)),
                           require_noise_variance(
                               real_member(document, "noise_variance")) };
    if (document.contains("launch_error_db")) {
        read.launch_error_db =
            require_launch_error(real_member(document, "launch_error_db"));
    }
    read.scales = read_by_rule(document, "llr_scales");
    if (document.contains("llr_limits")) {
        read.limits = read_by_rule(document, "llr_limits");
    }
    return read;
}

known_pulses checked(const modulation& symbols,
                     const std::vector<cfloat>& x,
                     const std::vector<std::uint8_t>& bits)
{
    constexpr std::size_t most_samples = 1U << 26U;
    const std::size_t samples = symbols.pulse_length();
    const std::size_t each = symbols.bits_per_pulse();
    require_bits(each, bits);
    if (x.size() != bits.size() / each * samples) {
        refuse("x has {:g} pulses of {} samples, but bits has {} pulses' worth; both "
               "must be the same pulses",
               static_cast<double>(x.size()) / static_cast<double>(samples),
               symbols.grid().samples(),
               bits.size() / each);
    }
    const std::size_t count = std::min(x.size(), most_samples) / samples;
    if (count < least_training_pulses) {
        refuse("{} pulses are too few to train on: it takes at least {}, and some 100 "
               "for each symbol are best",
               count,
               least_training_pulses);
    }
    return { { x.data(), x.data() + count * samples },
             { bits.data(), bits.data() + count * each },
             count };
}

[[noreturn]] void refuse_model()
{
    refuse("ordinary QAM trains itself, and takes no trained model");
}

} // namespace

std::shared_ptr<const channel_model>
channel_model::train(const known_pulses& /*pulses*/,
                     std::optional<double> /*noise_variance*/) const
{
    refuse_model();
}

std::shared_ptr<const channel_model>
channel_model::read(const json& /*document*/, const training_summary& /*common*/) const
{
    refuse_model();
}

std::vector<double>
model_numbers(const json& object, const std::string& key, std::size_t count)
{
    std::vector<double> values = real_list_member(object, key);
    for (const double value : values) {
        require_range(key.c_str(), value, -1e18, 1e18);
    }
    if (values.size() != count) {
        refuse("{} has {} values, but needs {}", key, values.size(), count);
    }
    return values;
}

void require_model_keys(const json& document, std::vector<std::string> keys)
{
    keys.insert(keys.end(),
                { "link",
                  "pulses",
                  "noise_variance",
                  "launch_error_db",
                  "llr_scales",
                  "llr_limits" });
    require_document(document, keys);
}

model model::train(const modulation& sent,
                   const std::vector<cfloat>& x,
                   const std::vector<std::uint8_t>& bits,
                   const std::optional<nfdm::link>& link,
                   std::optional<double> noise_variance,
                   std::optional<double> launch_error_db)
{
    const known_pulses pulses = checked(sent, x, bits);
    require_noise_variance(noise_variance.value_or(0));
    const double launch_db = require_launch_error(link ? launch_error_db.value_or(0) : 0);
    const model trained(
        model_of(sent, link, std::nullopt, launch_db)->train(pulses, noise_variance));
    // The result passes through its file format, so that it makes the same decisions
    // before and after it is saved and loaded.
    json document = json::parse(trained.to_json());
    if (link && launch_error_db) {
        document["launch_error_db"] = launch_db;
    }
    return from_json(document.dump());
}

model model::untrained(const modulation& sent, const std::optional<nfdm::link>& link)
{
    if (sent.scheme().overlaps()) {
        refuse_model();
    }
    return model(model_of(sent, link, std::nullopt, 0));
}

const modulation& model::sent() const { return d_channel->sent; }
const std::optional<link>& model::link() const { return d_channel->fiber; }
std::uint64_t model::pulses() const { return d_channel->trained.pulses; }
double model::noise_variance() const { return d_channel->trained.noise_variance; }

bool model::steady_phase() const { return d_channel->steady_phase(); }

std::optional<double> model::launch_error_db() const
{
    return d_channel->trained.launch_error_db;
}

void model::require_for(const modulation& other,
                        const std::optional<nfdm::link>& link) const
{
    if (!same_numbers(json::parse(other.to_json()), json::parse(sent().to_json()))) {
        refuse("the model was trained for another alphabet or other carriers, with {} "
               "bits on {} samples; use its own, or train anew",
               sent().bits_per_pulse(),
               sent().grid().samples());
    }
    if (link && !(this->link() && this->link()->to_json() == link->to_json())) {
        refuse("the model was trained {}; leave the link out, or train anew",
               this->link() ? "on another link" : "without a link");
    }
}

std::string model::to_json() const
{
    const training_summary& summary = d_channel->trained;
    const auto own =
        summary.pulses > 0 ? d_channel->learnt() : channel_model::file_lines();
    return fmt::format("{{\n\"format\": 1,\n\"{}\": {},\n\"link\": {},\n\"pulses\": "
                       "{},\n\"noise_variance\": {},\n{}{}{}\"llr_scales\": {}{}\n}}\n",
                       sent().scheme().file_key(),
                       json::parse(sent().to_json()).dump(),
                       link() ? json::parse(link()->to_json()).dump() : "null",
                       summary.pulses,
                       summary.noise_variance,
                       own.flags,
                       summary.launch_error_db ? fmt::format("\"launch_error_db\": {},\n",
                                                             *summary.launch_error_db)
                                               : "",
                       summary.limits.empty() ? ""
                                              : fmt::format("\"llr_limits\": {},\n",
                                                            json(summary.limits).dump()),
                       json(summary.scales).dump(),
                       own.tables);
}

model model::from_json(const std::string& text)
{
    const json document = parse_json(text);
    require_kind(document, file_kind::model);
    // The modulation is the object that has a grid.
    const auto own =
        std::find_if(document.begin(), document.end(), [](const json& value) {
            return value.contains("grid");
        });
    const std::string key =
        document.is_object() && own != document.end() ? own.key() : "alphabet";
    if (!document.is_object() || document.value("pulses", json()) == 0 ||
        member_or<std::int64_t>(document, "format", 1) != 1) {
        require_model_keys(document, { key });
    }
    std::optional<nfdm::link> fiber;
    if (const json& object = member(document, "link"); !object.is_null()) {
        fiber = in_context("link",
                           [&] { return nfdm::link::from_stored_json(object.dump()); });
    }
    const model analytic = untrained(
        in_context(key,
                   [&] { return modulation::from_json(member(document, key).dump()); }),
        fiber);
    return integer_member(document, "pulses") == 0
               ? analytic
               : model(analytic.d_channel->read(document, read_summary(document)));
}

model model::load(const std::string& path)
{
    return in_context("model " + path, [&] { return from_json(read_file(path)); });
}

void model::save(const std::string& path) const { write_file(path, to_json()); }

} // namespace gr::nfdm
