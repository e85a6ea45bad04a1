// How a writable stream is written out before it is closed.
import { Socket } from 'node:net';
import { Duplex, Transform, type Writable } from 'node:stream';
import { finished } from 'node:stream/promises';

/** Ends a stream, and waits until what it holds has reached the end of its pipes. */
export async function flush(stream: Writable): Promise<void> {
  if (stream.destroyed || stream === process.stdout || stream === process.stderr) return;
  // What a transform holds is on its way only if something reads it. With no reader it would never finish.
  if (stream instanceof Transform && isUnread(stream)) return;
  const chain = new Set([stream]);
  for (const member of chain) {
    if (member instanceof Socket) continue;
    for (const sink of readSideOf(member).pipes ?? []) chain.add(sink);
    // Output that has lost its reader, or that is not wanted, would hold up what is written before it.
    if (isUnread(member) && (member === stream || member.readableFlowing === false)) member.resume();
  }

  const watching = new AbortController();
  // A sink that fails is unpiped, and its source would wait for ever without hearing of it.
  const failure = new Promise<never>((_resolve, reject) => {
    for (const member of chain)
      finished(member, { readable: false, signal: watching.signal, cleanup: true }).catch(reject);
  });
  try {
    if (!stream.writableEnded) stream.end();
    await Promise.race([writtenOut(stream), failure]);
  } finally {
    watching.abort();
  }
}

async function writtenOut(stream: Writable): Promise<void> {
  if (stream instanceof Transform && isUnread(stream)) return;
  const sinks = [...(readSideOf(stream).pipes ?? [])];
  await finished(stream, { readable: false });
  // The output of any other duplex may go on for as long as its peer likes.
  const passesOn = stream instanceof Transform || (sinks.length > 0 && readSideOf(stream).ended);
  if (!passesOn || stream instanceof Socket) return;
  await finished(stream, { writable: false });
  // A sink that was piped to with `end: false` is another's to end.
  for (const sink of sinks) if (sink.writableEnded) await writtenOut(sink);
}

function isUnread(stream: Writable): stream is Duplex & { readonly readable: true } {
  return (
    stream instanceof Duplex &&
    stream.readable &&
    !stream.listenerCount('data') &&
    !stream.listenerCount('readable')
  );
}

/** Node has no public way to ask where a stream is piped to, or whether its last chunk has been pushed. */
function readSideOf(stream: Writable): { pipes?: Writable[]; ended?: boolean } {
  return (stream as { _readableState?: object })._readableState ?? {};
}
