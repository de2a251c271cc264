// Deno 2.9's `node:tls` checks no signature once it meets an X.509 version 1 certificate: it only compares names, and
// the peer need not hold the key. Anyone can make such a certificate, so under Deno the chain is checked again here.
import { X509Certificate } from "node:crypto";
import { checkServerIdentity, type DetailedPeerCertificate, type PeerCertificate } from "node:tls";

const LONGEST_CHAIN = 10;

function chainOf(peer: DetailedPeerCertificate): X509Certificate[] {
  const peers: DetailedPeerCertificate[] = [];
  for (; peer?.raw && !peers.includes(peer) && peers.length < LONGEST_CHAIN; peer = peer.issuerCertificate) {
    peers.push(peer);
  }
  return peers.map(({ raw }) => new X509Certificate(raw));
}

/** In DER, the version comes after the headers of two sequences. Version 1 leaves it out. */
function checkVersion({ raw }: X509Certificate): void {
  const afterHeader = (at: number): number => at + 2 + (raw[at + 1] > 0x7f ? raw[at + 1] & 0x7f : 0);
  const start = afterHeader(afterHeader(0));
  if (raw.subarray(start, start + 5).toString("hex") === "a003020102") return;
  throw new Error("Deno cannot verify a certificate of X.509 version 1: issue it again, with a subjectAltName");
}

/** Throws unless the handshake has shown that the peer holds the key of its certificate. */
export function checkKeyIsProven(peer: DetailedPeerCertificate): void {
  if (typeof Deno !== "undefined") checkVersion(chainOf(peer)[0]);
}

/** Throws unless signatures lead from the peer's certificate to one in `ca`, or to the end of its chain without `ca`. */
export function checkChain(peer: DetailedPeerCertificate, ca: string | undefined): void {
  if (typeof Deno === "undefined") return;
  const roots = ca?.match(/-----BEGIN [^-]*CERTIFICATE-----[^-]+-----END [^-]+-----/g)?.map((pem) =>
    new X509Certificate(pem.replace(/(?:TRUSTED|X509) (?=CERTIFICATE)/g, ""))
  );
  const chain = chainOf(peer);
  for (const [index, certificate] of chain.entries()) {
    checkVersion(certificate);
    const isSignedBy = (issuer: X509Certificate): boolean =>
      certificate.issuer === issuer.subject && certificate.verify(issuer.publicKey);
    if (roots?.some(isSignedBy)) return;
    const next = chain[index + 1];
    if (next === undefined && ca === undefined) return;
    if (!next?.ca || !isSignedBy(next)) break;
  }
  throw new Error("the server's certificate is not signed by a trusted authority");
}

/** A `checkServerIdentity` option that checks the chain as well as the name. */
export function verifyServer(host: string, peer: PeerCertificate, ca: string | undefined): Error | undefined {
  try {
    checkChain(peer as DetailedPeerCertificate, ca);
    return checkServerIdentity(host, peer);
  } catch (error) {
    return error as Error;
  }
}
