# shellcheck shell=dash
# Lists the tree $1 under the label $2, for trees.of_output().
cd "$1" && echo "begin $2" &&
    find . -mindepth 1 ! -type f ! -type l -exec stat -c '%A %n' {} + &&
    find . -type f -exec stat -c 'f %s %n' {} + &&
    find . -type f -exec md5sum {} + &&
    find . -type l | while IFS= read -r path; do
        printf 'l %s\n' "$path"
        readlink "$path"
    done && echo "end $2"
