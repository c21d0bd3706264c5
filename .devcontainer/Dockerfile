# Debian with what Spindle needs, for hosts that are not Debian on x86-64.
FROM debian:12
COPY setup packages.txt /opt/spindle/
RUN /opt/spindle/setup build boot debug test lint \
    && apt-get install --yes --no-install-recommends clangd less sudo \
    && useradd --create-home --shell /bin/bash student \
    && echo 'student ALL=(root) NOPASSWD: ALL' >/etc/sudoers.d/student
