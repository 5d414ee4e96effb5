// The yardstick: the paper's basket barrier in plain C++, one path at a time, with the standard library's generator.
// Arguments: the samples on level 0, 1, 2, ... Output: the price, its standard error, and the seconds taken.

#include <algorithm>
#include <array>
#include <chrono>
#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <random>

constexpr int J = 5;
using Vector = std::array<double, J>;
constexpr Vector sigma{0.2, 0.25, 0.3, 0.35, 0.4};
constexpr double rate = 0.05, rho = 0.25, spot = 100, strike = 100, barrier = 85, maturity = 1;

std::mt19937_64 generator(1);
std::normal_distribution<double> normal;

// With one correlation for all pairs, the matrix has the root own·I + shared·11ᵀ.
Vector increments(double root_h) {
    static const double own = std::sqrt(1 - rho), shared = (std::sqrt(1 + (J - 1) * rho) - own) / J;
    Vector z;
    double sum = 0;
    for (double& x : z) sum += x = normal(generator);
    for (double& x : z) x = root_h * (own * x + shared * sum);
    return z;
}

struct Path {
    Vector s;
    double basket = spot, clear = 1;

    Path() { s.fill(spot); }

    double variance() const {
        double sum = 0, squares = 0;
        for (int j = 0; j < J; ++j) {
            const double b = sigma[j] * s[j] / J;
            sum += b;
            squares += b * b;
        }
        return (1 - rho) * squares + rho * sum * sum;
    }

    double advance(const Vector& dw, double h) {
        double sum = 0;
        for (int j = 0; j < J; ++j)
            sum += s[j] *= 1 + rate * h + sigma[j] * (dw[j] + 0.5 * sigma[j] * (dw[j] * dw[j] - h));
        return sum / J;
    }

    void bridge_to(double end, double spread) {
        const double x = 2 * std::max(basket - barrier, 0.0) * std::max(end - barrier, 0.0) / spread;
        if (x < 37) clear *= 1 - std::exp(-x);  // beyond that, the factor rounds to 1
        basket = end;
    }

    void fine_step(const Vector& dw, double h) {
        const double spread = variance() * h;
        bridge_to(advance(dw, h), spread);
    }

    void coarse_step(const Vector& first, const Vector& second, double h) {
        const double spread = variance() * h;
        Vector dw;
        double shift = 0;
        for (int j = 0; j < J; ++j) {
            dw[j] = first[j] + second[j];
            shift += sigma[j] * s[j] * (first[j] - second[j]) / J;
        }
        const double end = advance(dw, 2 * h);
        bridge_to(0.5 * (basket + end + shift), spread);
        bridge_to(end, spread);
    }

    double payoff() const { return clear * std::max(basket - strike, 0.0); }
};

double correction(long steps, double h, double root_h) {
    Path fine, coarse;
    if (steps == 1) {
        fine.fine_step(increments(root_h), h);
        return fine.payoff();
    }
    for (long n = 0; n < steps; n += 2) {
        const Vector first = increments(root_h), second = increments(root_h);
        fine.fine_step(first, h);
        fine.fine_step(second, h);
        coarse.coarse_step(first, second, h);
    }
    return fine.payoff() - coarse.payoff();
}

int main(int count, char** arguments) {
    const auto start = std::chrono::steady_clock::now();
    const double discount = std::exp(-rate * maturity);
    double value = 0, variance = 0;
    for (int level = 0; level + 1 < count; ++level) {
        const long samples = std::atol(arguments[level + 1]), steps = 1L << level;
        const double h = maturity / steps, root_h = std::sqrt(h);
        double sum = 0, squares = 0;
        for (long i = 0; i < samples; ++i) {
            const double y = discount * correction(steps, h, root_h);
            sum += y;
            squares += y * y;
        }
        value += sum / samples;
        variance += (squares - sum * sum / samples) / (samples - 1) / samples;
    }
    const std::chrono::duration<double> seconds = std::chrono::steady_clock::now() - start;
    std::printf("%.17g %.17g %.17g\n", value, std::sqrt(variance), seconds.count());
}
