fm_add_subdirectories(common devicenet drive flnet mechatrolink pnoz dn311)
