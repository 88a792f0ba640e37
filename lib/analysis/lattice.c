#include "lib/analysis/lattice.h"

#include "lib/support/bits.h"

/* The number of a subspace. One that is new goes to the end. */
static uint8_t number_of(nbf_lattice *lattice, unsigned elements)
{
    uint8_t number = 0;
    while (number < lattice->count && lattice->elements[number] != elements)
        number++;
    if (number == lattice->count)
        lattice->elements[lattice->count++] = (uint16_t)elements;
    return number;
}

static unsigned sum_of(unsigned first, unsigned second)
{
    unsigned sum = 0;
    for (; first != 0; first &= first - 1)
        for (unsigned rest = second; rest != 0; rest &= rest - 1)
            sum |= 1U << (nbf_lowest_bit(first) ^ nbf_lowest_bit(rest));
    return sum;
}

static unsigned times_alpha(unsigned elements, unsigned q)
{
    unsigned product = 0;
    for (; elements != 0; elements &= elements - 1) {
        unsigned x = 2 * nbf_lowest_bit(elements);
        product |= 1U << (x < q ? x : x ^ q ^ 3);
    }
    return product;
}

void nbf_lattice_init(nbf_lattice *lattice, unsigned p)
{
    unsigned q = 1U << p;
    *lattice = (nbf_lattice){.count = 1, .labels = q - 1, .elements = {1}};
    /* Breadth first, so that dimensions rise. */
    for (unsigned u = 0; u < lattice->count; u++)
        for (unsigned x = 1; x < q; x++)
            number_of(lattice, sum_of(lattice->elements[u], 1U | 1U << x));

    for (unsigned u = 0; u < lattice->count; u++) {
        unsigned elements = lattice->elements[u];
        for (unsigned v = 0; v < lattice->count; v++) {
            lattice->meet[u][v] = number_of(lattice, elements & lattice->elements[v]);
            lattice->sum[u][v] = number_of(lattice, sum_of(elements, lattice->elements[v]));
        }
        for (unsigned label = 0; label < lattice->labels; label++) {
            lattice->scaled[u][label] = number_of(lattice, elements);
            elements = times_alpha(elements, q);
        }
    }
    for (unsigned mask = 0; mask < q; mask++) {
        unsigned elements = 0;
        for (unsigned x = 0; x < q; x++)
            elements |= (~nbf_bit_count(x & mask) & 1) << x;
        lattice->kernel[mask] = number_of(lattice, elements);
    }
}
