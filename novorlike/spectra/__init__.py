"""The spectrum record, peak conditioning and mass calibration."""
