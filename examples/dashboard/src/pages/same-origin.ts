import { HttpError, type RouteEvent } from '@purvey/fastify';

const READS = ['GET', 'HEAD'];

/** Refuses a write that a browser makes for another site. A caller that is no browser sends neither header. */
export class SameOrigin {
  check({ params: { request } }: RouteEvent): void {
    if (READS.includes(request.method)) return;
    const { origin, 'sec-fetch-site': site } = request.headers;
    const foreign = site
      ? site !== 'same-origin' && site !== 'none'
      : origin && URL.parse(origin)?.host !== request.host;
    if (foreign)
      throw new HttpError(403, 'The request comes from another site.', { code: 'error-cross-site' });
  }
}
