// Decisions against hand calculations, and against the paper's equations written out plainly.
#include "base/maths.h"
#include "fixtures.h"

enum { MAX_AGENTS = 128 };

typedef struct {
    int count, agent[MAX_AGENTS];
} Known;

static Vec2d plain_external(const Crowd *crowd, const float *gene, int agent) {
    return vec2d_add_scaled(
        mind_corridors_wall_force(&crowd->corridors, crowd->discs.disc[agent].position),
        gene[GENE_GOAL_FORCE], crowd->corridors.goal[agent % 2]);
}

static double angle_between(Vec2d a, Vec2d b) {
    return fabs(atan2(vec2d_dot(vec2d_left(a), b), vec2d_dot(a, b)));
}

// Those in the agent's cone, then the agent.
static Known plain_view(const Disc *disc, const float *gene, int self, const Known *known) {
    Known view = {0};
    for (int k = 0; k < known->count; k++) {
        int other = known->agent[k];
        Vec2d offset = vec2d_sub(disc[other].position, disc[self].position);
        if (other != self && vec2d_length(offset) < gene[GENE_VIEW_RADIUS] &&
            angle_between(offset, disc[self].velocity) < gene[GENE_VIEW_ANGLE])
            view.agent[view.count++] = other;
    }
    view.agent[view.count++] = self;
    return view;
}

static double plain_impact(const Disc *disc, int self, const Known *view, double *speed) {
    double tournament = INFINITY;
    for (int k = 0; k < view->count - 1; k++) {
        const Disc *other = &disc[view->agent[k]];
        Vec2d offset = vec2d_sub(disc[self].position, other->position);
        Vec2d velocity = vec2d_sub(other->velocity, disc[self].velocity);
        double angle = angle_between(offset, velocity);
        double time = vec2d_length(offset) * cos(angle) / vec2d_length(velocity);
        if (angle < MATHS_PI / 4 && time < tournament) {
            tournament = time;
            *speed = vec2d_length(other->velocity);
        }
    }
    return tournament;
}

// f_e + f_int in doubles, with no sharing of work.
static Vec2d plain_force(const Crowd *crowd, const float *gene, int self, int level,
                         const Known *known) {
    const MindConfig *config = crowd->config;
    const Disc *disc = crowd->discs.disc;
    Vec2d force = plain_external(crowd, gene, self), future[MAX_AGENTS] = {0};
    if (level == 0)
        return force;
    Known view = plain_view(disc, gene, self, known);
    double speed = 0, time = plain_impact(disc, self, &view, &speed);
    if (isinf(time))
        return force;
    for (int k = 0; k < view.count; k++) {
        const Disc *member = &disc[view.agent[k]];
        Vec2d velocity =
            vec2d_add_scaled(member->velocity, config->prediction_time,
                             plain_force(crowd, gene, view.agent[k], level - 1, &view));
        double limit = fmin(1, config->max_speed / vec2d_length(velocity));
        future[k] = vec2d_add_scaled(member->position, limit * time, velocity);
    }
    double strength = gene[GENE_STRENGTH], danger = fmin(speed / (strength * time), 1);
    double push = danger * strength + (config->driving_correction ? gene[GENE_GOAL_FORCE] : 0);
    for (int k = 0; k < view.count - 1; k++) {
        Vec2d away = vec2d_sub(future[view.count - 1], future[k]);
        double ratio = vec2d_length(away) / gene[GENE_PERCEIVED_DIAMETER];
        double fall = ratio <= 1 ? 1 : pow(ratio, -gene[GENE_EXPONENT]);
        force = vec2d_add_scaled(force, push * fall / vec2d_length(away), away);
    }
    return force;
}

static void stir(Crowd *crowd) {
    Rng rng = rng_stream(1, "stir", 0);
    for (int i = 0; i < crowd->discs.count; i++) {
        double angle = rng_between(&rng, 0, 2 * MATHS_PI), speed = rng_between(&rng, 0.02, 0.1);
        crowd->discs.disc[i].velocity = (Vec2d){speed * cos(angle), speed * sin(angle)};
    }
    mind_perception_refresh(&crowd->perception);
}

// Returns the number of agents whose decision differs from that of the level below.
static int compare_with_plain(const char *settings) {
    Arena arena = {0};
    Crowd *crowd = crowd_of(settings, 1, &arena);
    Known all = {0};
    for (int i = 0; i < crowd->discs.count; i++)
        if (crowd->discs.disc[i].present)
            all.agent[all.count++] = i;
    stir(crowd);
    int differing = 0;
    for (int k = 0; k < all.count; k++) {
        int i = all.agent[k];
        const float *gene = crowd->perception.genes[i].value;
        int level = (int)gene[GENE_LEVEL];
        Vec2d expected = plain_force(crowd, gene, i, level, &all);
        assert_vec(mind_perception_decide(&crowd->perception, i), expected.x, expected.y, 5e-4);
        Vec2d below = plain_force(crowd, gene, i, MAX(level - 1, 0), &all);
        differing += vec2d_length(vec2d_sub(below, expected)) > 5e-3;
    }
    arena_free(&arena);
    return differing;
}

#define CROWD "agents=100\nlength=0.3\nangle=0.7\nprediction_time=0.05\n"

TEST(every_level_matches_the_plain_recursion) {
    assert_that(compare_with_plain(CROWD "level=1") > 20);
    assert_that(compare_with_plain(CROWD "level=2") > 20);
    assert_that(compare_with_plain(CROWD "level=3") > 20);
    assert_that(compare_with_plain(CROWD "level=4") > 20);
    assert_that(compare_with_plain(CROWD "level=5") > 10);
    assert_that(compare_with_plain(CROWD "level=3\ndriving_correction=true") > 20);
}

TEST(observers_lend_their_own_genes_to_others) {
    assert_that(compare_with_plain(CROWD "generations=1\nmax_level=3") > 10);
}

TEST(views_of_several_vectors_match_too) {
    assert_that(compare_with_plain("agents=64\nlength=0.15\nprediction_time=0.05\nlevel=3\n"
                                   "view_angle=3.1416\nview_radius=0.16") > 10);
}

// Agent 0 meets agent 1, which is a little to its left; agent 2 is wherever the caller says.
static Vec2d meeting(const char *settings, double gap, Vec2d third, int decider) {
    Arena arena = {0};
    Crowd *crowd = crowd_of(settings, 1, &arena);
    place(&crowd->discs, 0, (Vec2d){0, 0}, (Vec2d){0.1, 0});
    place(&crowd->discs, 1, (Vec2d){0.04, gap}, (Vec2d){-0.1, 0});
    place(&crowd->discs, 2, third, (Vec2d){0.1, 0});
    mind_perception_refresh(&crowd->perception);
    Vec2d force = mind_perception_decide(&crowd->perception, decider);
    arena_free(&arena);
    return force;
}

static const Vec2d far_away = {0.2, 0};

TEST(a_meeting_matches_the_hand_calculation) {
    // They are closest at time 0.2, so w·γ = min(0.1 / 0.2, γ).
    assert_vec(meeting("agents=3", 0.005, far_away, 0), 0.97, -0.24, 1e-5);
    assert_vec(meeting("agents=3", 0.005, far_away, 1), -0.97, 0.24, 1e-5);
    assert_vec(meeting("agents=3\nstrength=3", 0.005, far_away, 0), 0.97, -0.5, 1e-5);
    assert_vec(meeting("agents=3\nexponent=2", 0.02, far_away, 0), 0.97, -0.06, 1e-5);
    assert_vec(meeting("agents=3\nlevel=0", 0.005, far_away, 0), 0.97, 0, 1e-6);
    assert_vec(meeting("agents=3\nview_radius=0.04", 0.005, far_away, 0), 0.97, 0, 1e-6);
    assert_vec(meeting("agents=3\nview_angle=0.12", 0.005, far_away, 0), 0.97, 0, 1e-6);
}

// Agent 2 walks just ahead, and so pushes straight back, while agent 1 pushes sideways.
TEST(only_the_driving_correction_lets_a_repulsion_brake) {
    Vec2d ahead = {0.01, 0};
    assert_vec(meeting("agents=3", 0.005, ahead, 0), 0.97 - 0.24, -0.24, 1e-4);
    assert_vec(meeting("agents=3\ndriving_correction=true", 0.005, ahead, 0), -0.24, -1.21, 1e-4);
}

#define FORESIGHT "agents=3\nprediction_time=0.1\n"

TEST(odd_levels_are_careful_and_even_ones_bold) {
    assert_that(meeting(FORESIGHT "level=1", 0.009, far_away, 0).y < -0.2);
    assert_that(meeting(FORESIGHT "level=2", 0.009, far_away, 0).y > -0.05);
    assert_that(meeting(FORESIGHT "level=3", 0.009, far_away, 0).y < -0.2);
    assert_that(meeting(FORESIGHT "level=4", 0.009, far_away, 0).y > -0.05);
}

// The paper's Figure 6.
TEST(an_observer_does_not_know_what_only_the_other_sees) {
    Vec2d behind = {-0.002, 0.016};
    assert_that(meeting(FORESIGHT "level=2", 0.009, behind, 1).y !=
                meeting(FORESIGHT "level=2", 0.009, far_away, 1).y);
    assert_that(meeting(FORESIGHT "level=2", 0.009, behind, 0).y ==
                meeting(FORESIGHT "level=2", 0.009, far_away, 0).y);
}

TEST(a_full_view_keeps_the_nearest) {
    Arena arena = {0};
    Crowd *crowd = crowd_of("view_angle=3.1416\nview_radius=1", 1, &arena);
    stir(crowd);
    mind_perception_decide(&crowd->perception, 7);
    const View *view = &crowd->perception.predictor->view;
    assert_int_equal(view->count, VIEW_SIZE);
    double furthest = 0;
    for (int k = 0; k < view->count; k++)
        furthest = fmax(furthest, hypotf(view->x[k], view->y[k]));
    int within = 0;
    for (int i = 0; i < crowd->discs.count; i++)
        within += vec2d_length(vec2d_sub(crowd->discs.disc[i].position,
                                         crowd->discs.disc[7].position)) < furthest + 1e-7;
    assert_int_equal(within, VIEW_SIZE);
    arena_free(&arena);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_level_matches_the_plain_recursion),
        cmocka_unit_test(observers_lend_their_own_genes_to_others),
        cmocka_unit_test(views_of_several_vectors_match_too),
        cmocka_unit_test(a_meeting_matches_the_hand_calculation),
        cmocka_unit_test(only_the_driving_correction_lets_a_repulsion_brake),
        cmocka_unit_test(odd_levels_are_careful_and_even_ones_bold),
        cmocka_unit_test(an_observer_does_not_know_what_only_the_other_sees),
        cmocka_unit_test(a_full_view_keeps_the_nearest),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
