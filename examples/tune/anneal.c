/* Simulated annealing on a fixed tour of 60 towns: a program for `noisyport tune` to tune.
 *
 *     cc -O2 -o anneal anneal.c -lm
 *     ./anneal TEMPERATURE COOLING swap|reverse SEED
 */
#include <math.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { TOWNS = 60, STEPS = 5000 };

static double distance[TOWNS][TOWNS];
static uint64_t state;

/* Knuth's 64-bit congruential generator, so that every system makes the same towns. */
static double uniform(void) {
    state = state * 6364136223846793005u + 1442695040888963407u;
    return (state >> 11) / 9007199254740992.0;
}

static void place_towns(void) {
    double x[TOWNS], y[TOWNS];
    for (int i = 0; i < TOWNS; i++) x[i] = uniform(), y[i] = uniform();
    for (int i = 0; i < TOWNS; i++)
        for (int j = 0; j < TOWNS; j++) distance[i][j] = hypot(x[i] - x[j], y[i] - y[j]);
}

static double length(const int *tour) {
    double sum = 0;
    for (int i = 0; i < TOWNS; i++) sum += distance[tour[i]][tour[(i + 1) % TOWNS]];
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
    if (argc != 5) {
        fprintf(stderr, "usage: anneal TEMPERATURE COOLING swap|reverse SEED\n");
        return 2;
    }
    double temperature = atof(argv[1]), cooling = atof(argv[2]);
    int reverse = strcmp(argv[3], "reverse") == 0, tour[TOWNS];
    place_towns();
    state = strtoull(argv[4], NULL, 10);
    for (int i = 0; i < TOWNS; i++) tour[i] = i;
    double current = length(tour);
    for (int step = 0; step < STEPS; step++, temperature *= 1 - cooling) {
        int i = uniform() * TOWNS, j = uniform() * TOWNS;
        change(tour, i, j, reverse);
        double next = length(tour);
        if (uniform() < exp((current - next) / temperature)) current = next;
        else change(tour, i, j, reverse);
    }
    printf("After %d steps the tour's length is %.4f.\n", STEPS, current);
    return 0;
}
