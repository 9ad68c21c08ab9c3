/* Rust's standard library gets random numbers from ProcessPrng in bcryptprimitives.dll. Windows 10
 * has that function but Debian 12's Wine does not, so the test under Wine supplies this one. */
#include <windows.h>
#include <ntsecapi.h>

__declspec(dllexport) BOOL WINAPI ProcessPrng(PBYTE bytes, SIZE_T length) {
    return RtlGenRandom(bytes, (ULONG)length);
}
