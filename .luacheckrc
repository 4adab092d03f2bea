-- Wireshark embeds Lua 5.2 up to release 4.2, and 5.3 or 5.4 after it.
std = "lua52"
max_line_length = 100
read_globals = {
    "base", "ByteArray", "Dissector", "DissectorTable", "expert", "Field", "frametype", "Pref",
    "Proto", "ProtoExpert", "ProtoField", "set_plugin_info", "wtap", "wtap_encaps",
}
