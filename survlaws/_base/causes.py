"""Why the system or a library failed. They say it in English, so French gets words of our own."""

import errno
import re

_OF_THE_SYSTEM = {
    errno.ENOENT: "fichier ou dossier introuvable",
    errno.EACCES: "accès refusé",
    errno.EPERM: "accès refusé",
    errno.EEXIST: "ce nom est déjà pris",
    errno.EISDIR: "c'est un dossier",
    errno.ENOTDIR: "ce n'est pas un dossier",
    errno.ENOSPC: "disque plein",
    errno.EROFS: "disque en lecture seule",
    errno.ENAMETOOLONG: "nom trop long",
    errno.EADDRINUSE: "un autre programme l'occupe",
}


def describe(error: BaseException, lang: str) -> str:
    text = getattr(error, "strerror", None) or str(error).partition("\n")[0][:200]
    if lang != "fr":
        return text or type(error).__name__
    if type(error).__module__.startswith(("urllib", "http", "ssl", "socket")):
        return f"échec de la connexion {getattr(error, 'code', '')}".strip()
    if isinstance(error, OSError) and error.errno:
        return _OF_THE_SYSTEM.get(error.errno, f"erreur {error.errno} du système")
    line = re.search(r"\bline (\d+)", text)
    return "contenu illisible" + (f" à la ligne {line[1]}" if line else "")
