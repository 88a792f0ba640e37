/* Chooses the kernels for this CPU. */
#include "lib/kernels/kernels.h"

static const nbf_kernels *if_supported(nbfec_kernels wanted)
{
#ifdef NBF_HAVE_X86
    /* The compiler's runtime has asked the CPU and the system once, at load: under a
     * hypervisor each CPUID of our own would cost more than building a small code. */
    bool avx512 = __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512bw");
#endif
    switch (wanted) {
    case NBFEC_KERNELS_PORTABLE:
        return &nbf_kernels_portable;
#ifdef NBF_HAVE_X86
    case NBFEC_KERNELS_SSSE3:
        return __builtin_cpu_supports("ssse3") ? &nbf_kernels_ssse3 : NULL;
    case NBFEC_KERNELS_AVX2:
        return __builtin_cpu_supports("avx2") ? &nbf_kernels_avx2 : NULL;
    case NBFEC_KERNELS_AVX512:
        return avx512 ? &nbf_kernels_avx512 : NULL;
    case NBFEC_KERNELS_AVX512_GFNI:
        return avx512 && __builtin_cpu_supports("gfni") ? &nbf_kernels_gfni : NULL;
#endif
#ifdef NBF_HAVE_NEON
    case NBFEC_KERNELS_NEON:
        return &nbf_kernels_neon;
#endif
    default:
        return NULL;
    }
}

const nbf_kernels *nbf_kernels_select(nbfec_kernels wanted)
{
    if (wanted != NBFEC_KERNELS_BEST)
        return if_supported(wanted);
    const nbf_kernels *kernels = NULL;
    for (int level = NBFEC_KERNELS_NEON; !kernels; level--)
        kernels = if_supported((nbfec_kernels)level);
    return kernels;
}

const nbf_kernels *nbf_kernels_for_size(const nbf_kernels *kernels, size_t packet_size)
{
    while (kernels->vector_size > packet_size)
        kernels = kernels->narrower;
    return kernels;
}
