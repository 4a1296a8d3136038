/* Two functions that Wine 8 lacks. wine.sh puts them into its prefix; no user gets them. */
#include <windows.h>

BOOLEAN NTAPI SystemFunction036(PVOID buffer, ULONG length);

/* Of bcryptprimitives.dll, for polars and fastexcel. */
BOOL WINAPI ProcessPrng(PBYTE buffer, SIZE_T length)
{
    return SystemFunction036(buffer, (ULONG)length);
}

/* Of cfgmgr32.dll, for pyserial's list of ports. */
DWORD WINAPI CM_MapCrToWin32Err(DWORD code, DWORD otherwise)
{
    return code ? otherwise : ERROR_SUCCESS;
}
