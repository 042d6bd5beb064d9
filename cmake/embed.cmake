# Writes OUTPUT, a source file that holds the text of HEADERS (paths below ROOT, separated by commas).
string(REPLACE "," ";" headers "${HEADERS}")
set(entries "")
foreach(header IN LISTS headers)
  file(READ "${ROOT}/${header}" text)
  string(REGEX REPLACE "^include/" "" path "${header}")
  string(APPEND entries "{\"${path}\", R\"embedded(${text})embedded\"},\n")
endforeach()
file(WRITE "${OUTPUT}" "#include \"jit/headers.hpp\"
std::span<const stiffsweep::Header> stiffsweep::embedded_headers() {
static constexpr Header headers[] = {\n${entries}};
return headers;
}\n")
