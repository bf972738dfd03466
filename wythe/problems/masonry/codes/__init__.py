"""The mechanics that CSA S304 and TMS 402 share. Use them through `csa_s304` and `tms_402`."""
