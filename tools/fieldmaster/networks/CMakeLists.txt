fm_add_subdirectories(devicenet flnet mechatrolink pnoz)
