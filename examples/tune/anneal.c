/* Simulated annealing on a tour of fixed towns: a program for `noisyport tune` to tune.
 *
 *     cc -O2 -o anneal anneal.c -lm
 *     ./anneal TEMPERATURE COOLING swap|reverse SEED [TOWNS [STEPS]]
 */
#include <math.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { MOST = 200 };

static int towns = 60, steps = 5000;
static double distance[MOST][MOST];
static uint64_t state;

/* Knuth's 64-bit congruential generator, so that every system makes the same towns. */
static double uniform(void) {
    state = state * 6364136223846793005u + 1442695040888963407u;
    return (state >> 11) / 9007199254740992.0;
}

static void place_towns(void) {
    double x[MOST], y[MOST];
    for (int i = 0; i < towns; i++) x[i] = uniform(), y[i] = uniform();
    for (int i = 0; i < towns; i++)
        for (int j = 0; j < towns; j++) distance[i][j] = hypot(x[i] - x[j], y[i] - y[j]);
}

static double length(const int *tour) {
    double sum = 0;
    for (int i = 0; i < towns; i++) sum += distance[tour[i]][tour[(i + 1) % towns]];
    return sum;
}

/* Swaps two towns, or reverses the stretch between them. Doing it twice undoes it. */
static void change(int *tour, int i, int j, int reverse) {
    for (int a = i < j ? i : j, b = i + j - a; a < b; a++, b--) {
        int town = tour[a];
        tour[a] = tour[b], tour[b] = town;
        if (!reverse) break;
    }
}

int main(int argc, char **argv) {
    if (argc > 5) towns = atoi(argv[5]);
    if (argc > 6) steps = atoi(argv[6]);
    if (argc < 5 || argc > 7 || towns < 1 || towns > MOST) {
        fprintf(stderr, "usage: anneal TEMPERATURE COOLING swap|reverse SEED [TOWNS [STEPS]]\n");
        return 2;
    }
    double temperature = atof(argv[1]), cooling = atof(argv[2]);
    int reverse = strcmp(argv[3], "reverse") == 0, tour[MOST];
    place_towns();
    state = strtoull(argv[4], NULL, 10);
    for (int i = 0; i < towns; i++) tour[i] = i;
    double current = length(tour);
    for (int step = 0; step < steps; step++, temperature *= 1 - cooling) {
        int i = uniform() * towns, j = uniform() * towns;
        change(tour, i, j, reverse);
        double next = length(tour);
        if (uniform() < exp((current - next) / temperature)) current = next;
        else change(tour, i, j, reverse);
    }
    printf("After %d steps the tour's length is %.4f.\n", steps, current);
    return 0;
}
