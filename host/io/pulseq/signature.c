/* The hash at the end of a Pulseq file, which tells whether it is still as it was written. */
#include <md5.h>
#include <sha1.h>
#include <sha2.h>
#include <string.h>
#include <strings.h>

#include "core/log.h"
#include "io/pulseq/file.h"
#include "io/text.h"

/* Writes the digest in hexadecimal. */
typedef char *hash_function(const uint8_t *bytes, size_t size, char *digest);

static hash_function *hash_named(const char *name)
{
    if (strcasecmp(name, "md5") == 0)
        return MD5Data;
    if (strcasecmp(name, "sha1") == 0)
        return SHA1Data;
    return strcasecmp(name, "sha256") == 0 ? SHA256Data : NULL;
}

/* The hash covers all before the line end that precedes the section. JEMRIS includes that too. */
static bool matches(hash_function *hash, const char *expected, const char *bytes, size_t size)
{
    static const char mark[] = "\n[SIGNATURE]";
    const char *end = memmem(bytes, size, mark, strlen(mark));
    char digest[SHA256_DIGEST_STRING_LENGTH];
    for (size_t extra = 0; end && extra <= 1; extra++)
        if (hash((const uint8_t *)bytes, (size_t)(end - bytes) + extra, digest) &&
            strcasecmp(digest, expected) == 0)
            return true;
    return false;
}

vecmr_status pulseq_check_signature(const pulseq_file *file, const char *bytes, size_t size)
{
    if (!file->hash || !file->hash_type)
        return VECMR_OK;
    hash_function *hash = hash_named(file->hash_type);
    if (!hash) {
        WARN("%s: the signature is not checked, as its type %.40s is none of md5, sha1 and sha256.",
             file->name, file->hash_type);
        return VECMR_OK;
    }
    if (matches(hash, file->hash, bytes, size))
        return VECMR_OK;
    /* Other line ends or another encoding leave the sequence as it was. */
    SCOPED_POOL(scratch);
    char *text;
    TRY(text_decode(&scratch, file->name, bytes, size, &text));
    if (!matches(hash, file->hash, text, strlen(text)))
        WARN("%s does not match its signature, so it may have been edited or damaged since it was "
             "written.",
             file->name);
    return VECMR_OK;
}
