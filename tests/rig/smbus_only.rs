//! An `LD_PRELOAD` library that makes any adapter look like an SMBus-only controller, such as i801.
//!
//! No USB adapter in Debian's kernel both lacks plain I2C and has working block reads, and the
//! kernel runs I2C_RDWR even where I2C_FUNCS denies it. So this hides plain I2C and refuses it.
//! I2C_SMBUS, with its PEC and its 32-byte limit, is still the kernel's own. The quick command
//! is hidden too, as several adapters lack it.

#![cfg(target_os = "linux")]

use std::ffi::{c_int, c_ulong, c_void};

const I2C_FUNCS: c_ulong = 0x0705;
const I2C_RDWR: c_ulong = 0x0707;
const I2C_FUNC_I2C: c_ulong = 1;
const I2C_FUNC_SMBUS_QUICK: c_ulong = 0x1_0000;

/// # Safety
///
/// As for the C library's `ioctl`, which this replaces.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ioctl(
    descriptor: c_int,
    request: c_ulong,
    argument: *mut c_void,
) -> c_int {
    // SAFETY: the arguments reach the kernel unchanged, and after a successful I2C_FUNCS it has
    // just written an unsigned long through `argument`.
    unsafe {
        if request == I2C_RDWR {
            *libc::__errno_location() = libc::EOPNOTSUPP;
            return -1;
        }
        let result = libc::syscall(libc::SYS_ioctl, descriptor, request, argument) as c_int;
        if request == I2C_FUNCS && result == 0 {
            *argument.cast::<c_ulong>() &= !(I2C_FUNC_I2C | I2C_FUNC_SMBUS_QUICK);
        }
        result
    }
}
