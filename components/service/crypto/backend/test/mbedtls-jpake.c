/* The other side of an EC J-PAKE exchange, by Mbed TLS. Usage: PROGRAM client|server PASSWORD
 * For each round it prints its message, then reads the peer's, each as a line of hexadecimal in
 * the form that TLS uses. At the end it prints the premaster secret. */
#include <mbedtls/ecjpake.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/random.h>

static unsigned char message[1024];
static size_t length;

static int random_bytes(void *unused, unsigned char *output, size_t count)
{
    (void)unused;
    return getrandom(output, count, 0) == (ssize_t)count ? 0 : -1;
}

static void check(int status)
{
    if (status == 0)
        return;
    printf("failed %d\n", status);
    exit(1);
}

static void print_message(void)
{
    for (size_t i = 0; i < length; i++)
        printf("%02x", message[i]);
    printf("\n");
    fflush(stdout);
}

static void read_message(void)
{
    char line[2 * sizeof message];
    check(fgets(line, sizeof line, stdin) == NULL);
    length = strlen(line) / 2;
    for (size_t i = 0; i < length; i++)
        sscanf(line + 2 * i, "%2hhx", &message[i]);
}

int main(int argc, char **argv)
{
    mbedtls_ecjpake_context context;
    check(argc != 3);
    mbedtls_ecjpake_init(&context);
    check(mbedtls_ecjpake_setup(&context, strcmp(argv[1], "client") ? MBEDTLS_ECJPAKE_SERVER : MBEDTLS_ECJPAKE_CLIENT,
                                MBEDTLS_MD_SHA256, MBEDTLS_ECP_DP_SECP256R1, (unsigned char *)argv[2], strlen(argv[2])));

    check(mbedtls_ecjpake_write_round_one(&context, message, sizeof message, &length, random_bytes, NULL));
    print_message();
    read_message();
    check(mbedtls_ecjpake_read_round_one(&context, message, length));

    check(mbedtls_ecjpake_write_round_two(&context, message, sizeof message, &length, random_bytes, NULL));
    print_message();
    read_message();
    check(mbedtls_ecjpake_read_round_two(&context, message, length));

    check(mbedtls_ecjpake_derive_secret(&context, message, sizeof message, &length, random_bytes, NULL));
    print_message();
    return 0;
}
