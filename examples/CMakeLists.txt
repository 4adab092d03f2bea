fm_add_subdirectories(common hosting devicenet drive instruments flnet mechatrolink pnoz dn311)
