import { expect } from 'chai';
import { ServiceError } from '@purvey/service-manager';

function check(error, code, path) {
  expect(error, 'an error').to.be.instanceOf(ServiceError);
  expect(error.code, error.message).to.equal(code);
  if (path) expect(error.path).to.deep.equal(path);
  return error;
}

/** Expects `fn` to throw a ServiceError, and returns it. */
export function fails(fn, code, path?) {
  let caught;
  try {
    fn();
  } catch (error) {
    caught = error;
  }
  return check(caught, code, path);
}

/** The reason that a promise is rejected with. */
export const reasonOf = (promise) =>
  promise.then(
    () => expect.fail('The promise was fulfilled.'),
    (error) => error,
  );

export const rejects = async (promise, code, path?) => check(await reasonOf(promise), code, path);

export const tick = () => new Promise((resolve) => setImmediate(resolve));

/** An object that writes its name to `log` when it is closed. */
export const resource = (log, name, extra = {}) => ({ ...extra, [Symbol.dispose]: () => log.push(name) });

/** Fails each test of the suite that leaves an unhandled rejection. */
export function forbidUnhandledRejections() {
  const seen = [];
  const note = (reason) => seen.push(reason);
  before(() => void process.on('unhandledRejection', note));
  after(() => void process.off('unhandledRejection', note));
  afterEach(async () => {
    await tick();
    expect(seen.splice(0)).to.deep.equal([]);
  });
}

export async function collectGarbage() {
  for (let round = 0; round < 3; round++) {
    await tick();
    globalThis.gc();
  }
}
