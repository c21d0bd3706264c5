/* bank DATABASE TRANSFERS
 *
 * Two processes move money between accounts in one SQLite database, which leans on record locks,
 * fsync and the removal of its journal. Prints the integrity check, the total and the count. */
#include <sqlite3.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

enum { PATIENCE_MS = 600000 };

static int print_row(void *context, int columns, char **values, char **names)
{
    (void)context, (void)columns, (void)names;
    return puts(values[0]) < 0;
}

static void run(const char *path, const char *statements, long times)
{
    sqlite3 *database;
    int error = sqlite3_open(path, &database);
    sqlite3_busy_timeout(database, PATIENCE_MS);
    for (long i = 0; i < times && !error; i++)
        error = sqlite3_exec(database, statements, print_row, NULL, NULL);
    if (error) {
        fprintf(stderr, "bank: %s\n", sqlite3_errmsg(database));
        exit(1);
    }
    sqlite3_close(database);
}

int main(int argc, char **argv)
{
    if (argc != 3) {
        fputs("usage: bank DATABASE TRANSFERS\n", stderr);
        return 2;
    }
    run(argv[1],
        "CREATE TABLE account(id INTEGER PRIMARY KEY, balance);"
        "INSERT INTO account VALUES (0, 500), (1, 300), (2, 200);"
        "CREATE TABLE receipt(id INTEGER PRIMARY KEY, text); CREATE INDEX by_text ON receipt(text)",
        1);
    pid_t child = fork();
    run(argv[1],
        "BEGIN IMMEDIATE;"
        "INSERT INTO receipt(text) VALUES (zeroblob(700));"
        "UPDATE account SET balance = balance - 7 WHERE id = last_insert_rowid() % 3;"
        "UPDATE account SET balance = balance + 7 WHERE id = last_insert_rowid() / 3 % 3;"
        "COMMIT",
        strtol(argv[2], NULL, 10));
    if (child == 0)
        return 0;
    int status;
    if (wait(&status) != child || status != 0)
        return 1;
    run(argv[1],
        "PRAGMA integrity_check; SELECT sum(balance) FROM account; SELECT count(*) FROM receipt",
        1);
    return 0;
}
