/* Point dipoles, and cuboids as sheets of magnetic charge on their faces. */
#include "model/fields/magnets.h"

#include "core/constants.h"
#include "core/limits.h"

#define FOUR_PI (2 * TWO_PI)
/* In diagonals of a cuboid. From NEAR on, its faces fill a small part of the view. From FAR on,
 * its exact field has lost as many digits to cancellation as a dipole's is in error. */
#define NEAR 1.5
#define FAR 700.0

typedef struct magnets_source {
    field base;
    magnet_list list;
} magnets_source;

/* A sum of signed angles. A sum known to be small is the argument of a product: one atan2. */
typedef struct angle_sum {
    double angle, re, im;
} angle_sum;

/* B = (3 r (j·r)/r² − j) / (4π r³), where j = µ0·moment = J·volume. */
static dvec dipole_value(dvec j, dvec r)
{
    double inverse2 = 1 / dvec_dot(r, r);
    dvec shape = dvec_sub(dvec_scale(r, 3 * dvec_dot(j, r) * inverse2), j);
    return dvec_scale(shape, inverse2 * sqrt(inverse2) / FOUR_PI);
}

/* Adds atan(rise/run), where a run of 0 counts as positive and 0/0 as 0. */
static void add_angle(angle_sum *sum, bool is_small, double rise, double run)
{
    if (rise == 0)
        return;
    rise = run < 0 ? -rise : rise;
    run = fabs(run);
    if (is_small)
        *sum = (angle_sum){0, sum->re * run - sum->im * rise, sum->re * rise + sum->im * run};
    else
        sum->angle += atan2(rise, run);
}

static double angle_of(angle_sum sum)
{
    return sum.angle + atan2(sum.im, sum.re);
}

/* B = J inside, plus N·J/4π. Over the corners, at (u, v, w) from the point, at the distance R and
 * with the sign s:  N_zz = −Σ s·atan(uv/(wR)),  N_xz = Σ s·ln(v + R),  and so on in turn.
 * The point is mirrored into the first octant, where v + R vanishes only on an edge. Lengths are
 * in diagonals, which keeps the products in range. */
static dvec cuboid_tensor_value(dvec half, dvec j, dvec r)
{
    bool is_inside = fabs(r.x) < half.x && fabs(r.y) < half.y && fabs(r.z) < half.z;
    bool is_small = dvec_dot(r, r) > NEAR * NEAR;
    angle_sum xx = {0, 1, 0};
    angle_sum yy = {0, 1, 0};
    dvec products[2] = {{1, 1, 1}, {1, 1, 1}}; /* of the corners with s = 1, and with s = −1 */
    for (int corner = 0; corner < 8; corner++) {
        double u = fabs(r.x) + (corner & 1 ? -half.x : half.x);
        double v = fabs(r.y) + (corner & 2 ? -half.y : half.y);
        double w = fabs(r.z) + (corner & 4 ? -half.z : half.z);
        double distance = sqrt(u * u + v * v + w * w);
        int odd = (corner ^ corner >> 1 ^ corner >> 2) & 1;
        add_angle(&xx, is_small, odd ? v * w : -v * w, u * distance);
        add_angle(&yy, is_small, odd ? u * w : -u * w, v * distance);
        dvec *p = &products[odd];
        *p = dvec_of(p->x * (u + distance), p->y * (v + distance), p->z * (w + distance));
    }
    double nxx = angle_of(xx);
    double nyy = angle_of(yy);
    double nzz = -nxx - nyy - (is_inside ? FOUR_PI : 0);
    dvec side = dvec_of(copysign(1, r.x), copysign(1, r.y), copysign(1, r.z));
    double nyz = side.y * side.z * log(products[0].x / products[1].x);
    double nxz = side.x * side.z * log(products[0].y / products[1].y);
    double nxy = side.x * side.y * log(products[0].z / products[1].z);
    dvec b = dvec_of(nxx * j.x + nxy * j.y + nxz * j.z, nxy * j.x + nyy * j.y + nyz * j.z,
                     nxz * j.x + nyz * j.y + nzz * j.z);
    return dvec_step(dvec_scale(b, 1 / FOUR_PI), is_inside, j);
}

static void add_cuboid(const cuboid *c, size_t count, const dvec *at, dvec *sum)
{
    double per_diagonal = 1 / dvec_norm(c->size);
    dvec size = dvec_scale(c->size, per_diagonal);
    dvec half = dvec_scale(size, 0.5);
    dvec as_dipole = dvec_scale(c->polarization, size.x * size.y * size.z);
    for (size_t i = 0; i < count; i++) {
        dvec d = dvec_scale(dvec_sub(at[i], c->position), per_diagonal);
        dvec r = dvec_of(dvec_dot(d, c->axes[0]), dvec_dot(d, c->axes[1]), dvec_dot(d, c->axes[2]));
        dvec b = dvec_dot(r, r) > FAR * FAR ? dipole_value(as_dipole, r)
                                            : cuboid_tensor_value(half, c->polarization, r);
        for (int axis = 0; axis < 3; axis++)
            sum[i] = dvec_step(sum[i], dvec_at(b, axis), c->axes[axis]);
    }
}

static void evaluate(const field *self, size_t count, const dvec *at, dvec *re, dvec *im)
{
    const magnet_list *list = &((const magnets_source *)self)->list;
    (void)im;
    for (size_t i = 0; i < count; i++)
        re[i] = dvec_of(0, 0, 0);
    for (size_t n = 0; n < list->dipole_count; n++) {
        dvec j = dvec_scale(list->dipoles[n].moment, MU_0);
        dvec position = list->dipoles[n].position;
        for (size_t i = 0; i < count; i++)
            re[i] = dvec_add(re[i], dipole_value(j, dvec_sub(at[i], position)));
    }
    for (size_t n = 0; n < list->cuboid_count; n++)
        add_cuboid(&list->cuboids[n], count, at, re);
}

static vecmr_status explain(const field *self, dvec at, box reach)
{
    (void)self;
    (void)reach;
    return BAD_INPUT("(%.6g, %.6g, %.6g) m lies on a dipole or on a magnet's edge, where the field "
                     "is infinite. Move the magnet clear of the phantom and the image.",
                     at.x, at.y, at.z);
}

vecmr_status magnets_field(pool *owner, const magnet_list *list, field **out)
{
    magnets_source *f;
    TRY(POOL_NEW(owner, f, 1));
    *f = (magnets_source){{.evaluate = evaluate, .explain = explain}, *list};
    *out = &f->base;
    return VECMR_OK;
}

static vecmr_status check_room(const magnet_list *list, size_t more)
{
    if (list->dipole_count + list->cuboid_count + more > LIMIT_SOURCE_PARTS)
        return BAD_INPUT("a field can have at most %zu magnets. Use fewer.", LIMIT_SOURCE_PARTS);
    return VECMR_OK;
}

vecmr_status magnets_add_dipole(pool *owner, magnet_list *list, dipole magnet)
{
    TRY(check_room(list, 1));
    TRY(POOL_RESERVE(owner, list->dipoles, list->dipole_capacity, list->dipole_count + 1));
    list->dipoles[list->dipole_count++] = magnet;
    return VECMR_OK;
}

vecmr_status magnets_add_cuboid(pool *owner, magnet_list *list, cuboid magnet)
{
    TRY(check_room(list, 1));
    TRY(POOL_RESERVE(owner, list->cuboids, list->cuboid_capacity, list->cuboid_count + 1));
    list->cuboids[list->cuboid_count++] = magnet;
    return VECMR_OK;
}

void cuboid_turn(cuboid *magnet, dvec turn)
{
    for (int axis = 0; axis < 3; axis++)
        magnet->axes[axis] = dvec_rotate(dvec_axis(axis), turn);
}

vecmr_status magnets_add_ring(pool *owner, magnet_list *list, const halbach_ring *ring)
{
    TRY(check_room(list, ring->count));
    for (size_t k = 0; k < ring->count; k++) {
        double angle = ring->angle + TWO_PI * (double)k / (double)ring->count;
        dvec outwards = dvec_rotate(ring->direction, dvec_scale(ring->bore, angle));
        dvec north =
            dvec_rotate(ring->direction, dvec_scale(ring->bore, (double)(ring->order + 1) * angle));
        cuboid cube = {
            .position = dvec_step(dvec_scale(ring->bore, ring->position), ring->radius, outwards),
            .axes = {north, dvec_cross(ring->bore, north), ring->bore},
            .size = {ring->size, ring->size, ring->size},
            .polarization = {ring->remanence, 0, 0},
        };
        TRY(magnets_add_cuboid(owner, list, cube));
    }
    return VECMR_OK;
}
