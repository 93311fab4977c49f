/* Rust's standard library draws its random numbers from ProcessPrng, which Wine 8 lacks, so no
   wheel with Rust in it would load. This passes the call on to the older RtlGenRandom. */

#include <windows.h>

#include <ntsecapi.h>

__declspec(dllexport) BOOL WINAPI ProcessPrng(PBYTE data, SIZE_T size) {
    while (size > 0) {
        ULONG piece = size < MAXLONG ? (ULONG)size : MAXLONG;
        if (!RtlGenRandom(data, piece)) return FALSE;
        data += piece;
        size -= piece;
    }
    return TRUE;
}
